"""Hosts that have a Python and no tkdsu."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest

from tests.engine.helpers import app, column, run, script
from tests.hosts.network import bare_python
from tests.support import tkdsu
from tkdsu import __version__
from tkdsu.errors import WorkError
from tkdsu.hosts import install, launcher
from tkdsu.hosts.hostfile import Host, read_hosts
from tkdsu.hosts.link import connect

HOSTS = "--hosts", "hosts"
FAR = Host("far", address="127.0.0.1")
SERVICE = "tkdsu.hosts.install:serve"


@pytest.fixture
def bare(far_home, tmp_path_factory):
    """Two hosts with one home, and only the standard library."""
    python = bare_python(tmp_path_factory.mktemp("python"))
    Path("hosts").write_text(f"* ip=127.0.0.1 wd={far_home} dx={python}\nfar\nother\n")
    return far_home / ".cache/tkdsu/host"


def test_the_standard_library_runs_any_program_and_built_in_ones_go_where_numpy_is(bare, far_home):
    (far_home / "json.py").write_text("raise SystemExit('not the module')")
    result = run("suspike | cat@far | cat@other | sugain scale=2 > a.su", *HOSTS)
    assert column(result, "host") == ["localhost", "far", "other", "localhost"]
    assert "goes through ssh (host far: its Python lacks pyzmq" in result["stderr"]
    assert Path("a.su").read_bytes() == app("sugain", "scale=2", data=app("suspike"))
    (code,) = (bare / "code").iterdir()
    assert bare.stat().st_mode & 0o077 == 0

    (code / "tkdsu/agent/pump.py").unlink()
    said = run("suspike@far", *HOSTS, status=2)["stderr"]
    assert "far has no numpy" in said and "--install" in said
    assert (code / "tkdsu/agent/pump.py").exists() and os.listdir(bare) == ["code"]

    done = tkdsu("hosts", "--json", *HOSTS)
    hosts = json.loads(done.stdout)["hosts"]
    assert all(host["free_memory"] and not host["builtin"] for host in hosts)
    assert done.returncode == 0 and "need numpy on far, other" in done.stderr


def test_a_bare_host_runs_its_su(bare, real_su, monkeypatch):
    Path("in.su").write_bytes(app("suplane"))
    Path("gain").write_bytes(b"scale=2\r\n")
    text = (
        "sugain < in.su par=gain | sushw key=cdp a=1 b=1 | sustolt cdpmin=1 cdpmax=32 dxcdp=10 |"
        "sushw key=cdp a=1 c=1 j=4 | forkmerge n=3 by=cdp sustack | sumax outpar=peak > a.su"
    )
    run(text)
    local = [Path(name).read_bytes() for name in ("a.su", "peak")]
    os.remove("peak")
    result = run(text, *HOSTS)
    assert [Path(name).read_bytes() for name in ("a.su", "peak")] == local
    assert column(result, "host").count("localhost") == 1


@pytest.mark.parametrize("release", [__version__, "0.3.0"])
def test_a_tkdsu_that_does_not_match_is_passed_over(far_home, release, monkeypatch):
    monkeypatch.setattr(launcher, "_own_command", lambda: "/no/tkdsu")
    monkeypatch.setenv("PATH", f"{bare_python(far_home / 'python').parent}:/usr/bin:/bin")
    (far_home / ".local/bin").mkdir(parents=True)
    says = f'test "$1" = --version && exec echo tkdsu {release}; echo tkdsu-agent protocol 1; cat'
    script(old := far_home / ".local/bin/tkdsu", says)
    connect(FAR, SERVICE).close()
    assert (far_home / ".cache/tkdsu/host/code").exists()
    with pytest.raises(WorkError, match=f"has tkdsu {release} and this is {__version__}.*dx="):
        connect(FAR._replace(tkdsu=str(old)), SERVICE)


def test_a_matching_tkdsu_in_local_bin_is_used_and_no_python_is_explained(far_home, monkeypatch):
    monkeypatch.setattr(launcher, "_own_command", lambda: "/no/tkdsu")
    (folder := far_home / ".local/bin").mkdir(parents=True)
    (tools := far_home / "tools").mkdir()
    for tool in ("sh", "env", "sed"):
        (tools / tool).symlink_to(shutil.which(tool))
    monkeypatch.setenv("PATH", str(tools))
    with pytest.raises(WorkError, match="no Python 3.10 or later"):
        connect(FAR, SERVICE)
    script(folder / "tkdsu", f'exec {sys.executable} -m tkdsu "$@"')
    connect(FAR, SERVICE).close()
    assert not (far_home / ".cache").exists()


def wheel(folder, name, version, files):
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as file:
        for path, text in {
            f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
            f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            f"{info}/RECORD": "",
            **files,
        }.items():
            file.writestr(path, text)


def test_install_goes_by_the_hosts_pip_settings_and_remove_leaves_nothing(
    far_home, tmp_path, monkeypatch
):
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(install, "EXTRAS", {})
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    python = bare_python(tmp_path / "python", "pip")
    Path("hosts").write_text(f"* ip=127.0.0.1 dx={python}\nfar\nother\n")
    (far_home / ".config/pip").mkdir(parents=True)
    settings = f"[global]\nno-index = true\nfind-links = {tmp_path}\n[install]\nuser = true\n"
    (far_home / ".config/pip/pip.conf").write_text(settings)
    for name in install.REQUIRED:
        version = metadata.version(name)
        files = {f"{name}/__init__.py": "", f"{name}/version.py": f'version = "{version}"'}
        wheel(tmp_path, name, version, files)
    assert "installed in" in install.install(read_hosts("hosts")[0][0])
    hosts = json.loads(tkdsu("hosts", "--json", *HOSTS).stdout)["hosts"]
    assert [host["builtin"] for host in hosts] == [True, True]
    assert tkdsu("hosts", "--remove", *HOSTS).returncode == 0
    assert os.listdir(far_home) == [".config"]


def test_install_leaves_a_hosts_own_tkdsu_alone_and_reports_a_host_that_fails(far_home):
    with open("hosts", "a") as hosts:
        hosts.write("broken ip=127.0.0.1 dx=/no/python3\n")
    done = tkdsu("hosts", "--install", *HOSTS)
    assert done.returncode == 1 and "far: it has this release" in done.stderr
    assert done.stderr.count("/no/python3 is not Python 3.10") == 1 and not os.listdir(far_home)


def test_the_remote_command_suits_a_csh_too():
    text = launcher.script(FAR)
    assert "\n" not in text and "!" not in text
    subprocess.run(["sh", "-n", "-c", text], check=True)

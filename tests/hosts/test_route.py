"""Hosts that ssh reaches by other ways than their names."""

import json
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.engine.helpers import flow, run
from tests.farm.made import LARGE, ending, result, scaled, started, survey
from tests.hosts.network import SSH_CONFIG, Network, make_key, sshd
from tests.support import TKDSU, require, tkdsu

CONFIG = """Host near
  HostName 10.213.0.2
Host far
  HostName 10.213.0.3
  ProxyJump near
Host *
  IdentityFile {key}
  IdentitiesOnly yes
  StrictHostKeyChecking no
  UserKnownHostsFile /dev/null
  LogLevel ERROR
"""


@pytest.fixture
def network(tmp_path_factory, monkeypatch):
    """The user reaches beta only through alpha."""
    with Network(tmp_path_factory.mktemp("net")).up() as network:
        Path("config").write_text(CONFIG.format(key=network.folder / "key"))
        monkeypatch.setenv("TKDSU_RSH", "ssh -F config")
        network.ip("user", "route add unreachable 10.213.0.3")
        yield network


def test_a_run_needs_nothing_but_ssh_and_a_jump_host_that_fails_is_named(network):
    def command(*words):
        words = [*network.inside("user"), *TKDSU, *words]
        return subprocess.run(words, capture_output=True, text=True)

    done = command("run", flow("echo@far hello | cat > a"), "--hosts", "far")
    assert Path("a").read_text() == "hello\n" and "far and localhost goes through" in done.stderr
    with open("config", "a") as config:
        config.write(
            "Host shut\n HostName 10.213.0.2\n Port 23\nHost stranger\n HostName 10.213.0.2\n"
            " User nobody\nHost a b c\n HostName 10.213.0.3\nHost a\n ProxyJump shut\n"
            "Host b\n ProxyJump stranger\nHost c\n ProxyJump near\n Port 23\n"
        )
    a, b, c = json.loads(command("hosts", "--hosts", "a,b,c", "--json").stdout)["hosts"]
    assert "jump host shut failed" in a["message"] and "refused" in a["message"]
    assert "jump host stranger failed" in b["message"] and "denied" in b["message"]
    assert "jump host near cannot reach it" in c["message"]


def test_settings_for_the_users_own_logins_do_not_break_a_run(tmp_path, monkeypatch):
    with sshd(tmp_path) as command, socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        Path("config").write_text(
            "ControlMaster auto\nControlPath shared\nControlPersist 5\nRemoteCommand exit 3\n"
            f"RequestTTY force\nLocalForward 127.0.0.1:{port} 127.0.0.1:{port}\n"
            f"ExitOnForwardFailure yes\n{SSH_CONFIG.read_text()}"
        )
        monkeypatch.setenv("TKDSU_RSH", command.replace(str(SSH_CONFIG), "config"))
        run("echo@127.0.0.1 hello | cat > a", "--hosts", "127.0.0.1")
    assert Path("a").read_text() == "hello\n" and not Path("shared").exists()


def test_a_farm_needs_nothing_but_ssh(network):
    pytest.importorskip("distributed")
    samples = survey(5, f"sugain scale=$GATHER | {LARGE}")
    with started("--hosts", "far", "--reduce", "sum", before=network.inside("user")) as farm:
        assert "warning" not in ending(farm, 0)
    assert np.allclose(result(), scaled(samples).sum(0), atol=1e-4)


def test_a_key_that_needs_its_passphrase_is_told_of_ssh_add(tmp_path, monkeypatch):
    lock = [
        "ssh-keygen",
        "-q",
        "-p",
        "-a",
        "1",
        "-N",
        "salt dome",
        "-f",
        make_key(tmp_path / "key"),
    ]
    subprocess.run(lock, check=True, capture_output=True)
    Path("hosts").write_text("far ip=127.0.0.1\n")
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    with sshd(tmp_path) as command:
        monkeypatch.setenv("TKDSU_RSH", command)
        assert f"ssh-add {tmp_path}/key" in tkdsu("hosts", "--hosts", "hosts", "--json").stdout


def test_no_test_can_have_a_name_looked_up():
    assert "set no TKDSU_RSH" in tkdsu("hosts", "--hosts", "127.0.0.1", "--json").stdout
    settings = [require("ssh"), "-G", "-F", SSH_CONFIG]  # which only prints them
    for host, is_barred in (("hosts.txt", True), ("127.0.0.1", False), ("10.213.0.2", False)):
        said = subprocess.run([*settings, host], capture_output=True, text=True).stdout
        assert ("proxycommand" in said) == is_barred

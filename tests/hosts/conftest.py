from pathlib import Path

import pytest

from tests.engine.helpers import script


@pytest.fixture
def far_home(tmp_path_factory, monkeypatch):
    """The home of every host, behind a remote shell that stays on this machine."""
    home, rsh = tmp_path_factory.mktemp("far"), tmp_path_factory.mktemp("rsh") / "rsh"
    settings = f'HOME={home} TMPDIR={home} SSH_CONNECTION="127.0.0.1 1 127.0.0.1 22"'
    only_loopback = "case $1 in 127.*) shift ;; *) exit 255 ;; esac"
    script(rsh, f'{only_loopback}; cd {home}; exec env -u PYTHONPATH {settings} /bin/sh -c "$*"')
    monkeypatch.setenv("TKDSU_RSH", str(rsh))
    Path("hosts").write_text(f"far ip=127.0.0.1 wd={home}\n")
    return home

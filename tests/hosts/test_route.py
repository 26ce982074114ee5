"""Hosts that ssh reaches by other ways than their names."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.farm.made import LARGE, ending, result, scaled, started, survey
from tests.hosts.network import Network, make_key, sshd
from tests.support import TKDSU, tkdsu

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


def test_an_alias_works_and_a_jump_host_is_named_as_the_cause(network):
    Path("hosts").write_text("a ip=near\nfar\n")
    command = [*network.inside("user"), *TKDSU, "hosts", "--hosts", "hosts", "--json"]
    near, far = json.loads(subprocess.run(command, capture_output=True).stdout)["hosts"]
    assert near["state"] == "up", near
    assert "through near" in far["message"] and "firewall" not in far["message"]


def test_a_farm_needs_nothing_but_ssh(network):
    pytest.importorskip("distributed")
    samples = survey(5, f"sugain scale=$GATHER | {LARGE}")
    Path("hosts").write_text("b ip=far\n")
    with started("--hosts", "hosts", "--reduce", "sum", before=network.inside("user")) as run:
        assert "warning" not in ending(run, 0)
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

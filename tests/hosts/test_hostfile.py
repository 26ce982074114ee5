from pathlib import Path

import pytest

from tests.support import ROOT, tkdsu
from tkdsu.errors import UserError
from tkdsu.hosts.hostfile import Host, from_anywhere, parse_host, read_hosts
from tkdsu.hosts.link import remote_command

TEXT = """# ours
* lo=seis sp=500
timna ip=timna.example dx=/opt/bin/tkdsu ep=/su/bin:~/bin wd="/data/my line"  # the disk server
&keller sp=2000
* wd=/scratch
wenzel
"""
HOSTS = [
    Host("timna", "seis", "timna.example", "/opt/bin/tkdsu", "/su/bin:~/bin", "/data/my line", 500),
    Host("keller", "seis", speed=2000, start=False),
    Host("wenzel", workdir="/scratch"),
]


def read(text, encoding="utf-8"):
    Path("hosts").write_bytes(text.encode(encoding))
    return read_hosts("hosts")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_options_defaults_and_spare_hosts_are_read(encoding, newline):
    assert read(TEXT.replace("\n", newline), encoding) == (HOSTS, [])


def test_other_options_get_a_warning():
    hosts, problems = read("timna so=pw wdd=/x")
    assert hosts == [Host("timna")]
    assert [str(each.place) for each in problems] == ["hosts:1:7", "hosts:1:13"]
    assert "did you mean wd" in problems[1].message


@pytest.mark.parametrize(
    "line, words",
    [
        ("-oProxyCommand=x", "2:1: .* cannot be a host's name"),
        ("a ip=-oProxyCommand=x", "2:3: .*start with a letter"),
        ("a lo=-x", "start with a letter"),
        ("seis@a", "lo=NAME"),
        ("a b", "one host a line"),
        ("a sp=fast", "whole number"),
        ("a sp=0", "whole number"),
        ('a wd="/x y', "quotes"),
        ("FIRST", "listed twice"),
        ("# tkdsu hosts 2", "upgrade"),
    ],
)
def test_a_bad_line_is_explained(line, words):
    with pytest.raises(UserError, match=words):
        read(f"first\n{line}")


def test_hosts_by_name_take_their_options_from_the_default_file():
    (Path.home() / ".dsu_hosts").write_text(TEXT)
    Path("keller").mkdir()
    expected = [HOSTS[0]._replace(login="me"), HOSTS[1]._replace(start=True), Host("b", "a@x.org")]
    assert read_hosts("me@Timna, keller,a@x.org@b") == (expected, [])
    assert read_hosts("keller")[0] == [expected[1]]
    assert parse_host("ann@wenzel wd=/a@b") == Host("wenzel", "ann", workdir="/a@b")
    names = from_anywhere("b")
    Path("b").write_text("c")
    assert read_hosts("b")[0] == [Host("c")] and read_hosts(names)[0] == [Host("b")]


@pytest.mark.parametrize(
    "given, words",
    [
        ("./missing", "missing"),
        ("a,-oProxyCommand=x", "neither a file nor"),
        ("-l@a", "neither a file nor"),
        ("a dx=x", "neither a file nor"),
        ("a,me@A", "twice"),
        ("", "no host"),
    ],
)
def test_bad_names_are_explained(given, words):
    with pytest.raises(UserError, match=words):
        read_hosts(given)


def test_only_this_machine_starts_directly():
    import socket

    assert all(
        parse_host(line).is_local for line in ("localhost", "a ip=localhost", socket.gethostname())
    )
    assert not any(parse_host(line).is_local for line in ("a", "a ip=127.0.0.1", "localhost ip=b"))


def test_ssh_runs_in_batch_mode_and_takes_the_name_as_a_name(monkeypatch):
    monkeypatch.setenv("TKDSU_RSH", "ssh -p 2222")
    argv = remote_command(parse_host("a lo=seis ip=b dx=/x;y"))
    assert argv[:3] == ["ssh", "-p", "2222"] and "BatchMode=yes" in argv
    assert argv[-5:-1] == ["-l", "seis", "--", "b"]


def test_the_example_works_as_it_stands():
    hosts, problems = read_hosts(str(ROOT / "dsuhosts.example"))
    assert hosts and all(host.is_local for host in hosts) and not problems
    assert tkdsu("hosts", "--hosts", ROOT / "dsuhosts.example").returncode == 0

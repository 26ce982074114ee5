import json
import os
import re
import signal
from pathlib import Path

import psutil
import pytest

from tests.engine.helpers import all_end, app, column, family_once, run, script, started
from tests.hosts.network import free_port, make_key, rsh, sshd
from tests.support import tkdsu, wait_until
from tkdsu.agent.machine import Machine
from tkdsu.errors import UserError, WorkError
from tkdsu.hosts import link
from tkdsu.hosts.hostfile import parse_host

DISTRIBUTED = "--mode", "distributed", "--hosts", "hosts"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """It has a banner, and a profile that chatters without ending its line."""
    folder = tmp_path_factory.mktemp("sshd")
    (folder / "banner").write_text("Authorised use only\n")
    chatter = """ForceCommand echo Welcome; printf 'no mail'; eval "$SSH_ORIGINAL_COMMAND\""""
    with sshd(folder, settings=f"Banner {folder / 'banner'}\n{chatter}") as command:
        yield command


@pytest.fixture
def far(server, monkeypatch, tmp_path):
    monkeypatch.setenv("TKDSU_RSH", server)
    (tmp_path / "far").mkdir()
    Path("hosts").write_text(f"far ip=127.0.0.1 wd={tmp_path / 'far'} ep=bin\n")
    return tmp_path / "far"


def report(status):
    done = tkdsu("hosts", "--hosts", "hosts", "--json")
    assert done.returncode == status, done.stderr
    return {host["name"]: host for host in json.loads(done.stdout)["hosts"]}


def test_files_are_the_users_unless_the_node_is_pinned(far):
    Path("in.su").write_bytes(spikes := app("suspike"))
    assert column(run("sugain < in.su > out.su", *DISTRIBUTED), "host") == ["far"]
    assert Path("out.su").read_bytes() == spikes and not list(far.iterdir())
    run(
        "sugain < in.su | sugain@far > in.su\nsugain@far scale=2 < in.su | sugain > back.su",
        *DISTRIBUTED,
    )
    assert (far / "in.su").read_bytes() == spikes
    assert Path("back.su").read_bytes() == app("sugain", "scale=2", data=spikes)


def test_a_node_goes_where_its_program_and_files_are(far):
    (far / "bin").mkdir()
    script(far / "bin/special", "echo on the far host >&2; cat")
    text = "suspike | special | sugain par=gain > out.su"
    Path("gain").write_text("scale=2")
    for theirs in ("scale=3", "scale=2"):
        (far / "gain").write_text(theirs)
        result = run(text, *DISTRIBUTED)
        assert column(result, "host")[1:] == ["far", "far"]
        assert Path("out.su").read_bytes() == app("sugain", "scale=2", data=app("suspike"))
    assert Path(result["nodes"][1]["log"]).read_text() == "on the far host\n"


def test_side_files_are_written_where_the_user_is(far):
    run("suspike | tee copy.su | segywrite tape=line.sgy\ntouch done", *DISTRIBUTED)
    assert all(map(os.path.exists, ["copy.su", "line.sgy", "done"])) and not list(far.iterdir())


def test_a_sectioned_data_set_is_read_over_ssh(far):
    Path("in.su").write_bytes(spikes := app("suspike"))
    words = "data split in.su line.dff --sections 2 --key tracl --pattern spread --hosts hosts"
    assert tkdsu(*words.split()).returncode == 0 and list(far.rglob("*.su"))
    run("sugain < line.dff > out.su", "--hosts", "hosts")
    assert Path("out.su").read_bytes() == spikes


def test_each_failure_has_its_own_message_and_spares_the_other_hosts(far, tmp_path):
    script("old", "echo tkdsu-agent protocol 1; cat")
    with open("hosts", "a") as hosts:
        hosts.write(
            f"* ip=127.0.0.1\nbare dx=/no/tkdsu\nold dx={tmp_path}/old\nlost wd=/no/folder\n"
            "stranger lo=nobody\n&spare\n"
        )
    hosts = report(1)
    assert hosts["far"]["state"] == "up" and hosts["far"]["cores"] and hosts["far"]["free_memory"]
    assert hosts["spare"]["state"] == "halted"
    for name, words in {
        "bare": "tkdsu is missing",
        "old": "protocol version 1",
        "lost": "correct wd=",
        "stranger": "key was refused",
    }.items():
        assert words in hosts[name]["message"]
    result = run("suspike | sugain@spare > /dev/null", *DISTRIBUTED)
    assert result["nodes"][1]["host"] == "spare" and "warning: host bare" in result["stderr"]
    assert "host bare: tkdsu is missing" in run("suspike@bare", *DISTRIBUTED, status=1)["stderr"]


def test_a_host_that_does_not_answer_is_unreachable(far, monkeypatch, tmp_path):
    monkeypatch.setenv("TKDSU_RSH", rsh(make_key(tmp_path / "key"), free_port()))
    assert "unreachable" in report(1)["far"]["message"]
    script("hang", "sleep 300")
    monkeypatch.setenv("TKDSU_RSH", "./hang")
    monkeypatch.setattr(link, "START_SECONDS", 0.3)
    with pytest.raises(WorkError, match="no answer in 0.3 s"):
        link.connect(parse_host("far"), "unused:service")


def test_hosts_that_sshd_turns_away_try_again(tmp_path, monkeypatch):
    with sshd(tmp_path, settings="MaxStartups 2") as command:
        monkeypatch.setenv("TKDSU_RSH", command)
        Path("hosts").write_text("* ip=127.0.0.1\na\nb\nc\nd\n")
        assert {host["state"] for host in report(0).values()} == {"up"}
    assert "MaxStartups" in next(tmp_path.glob("*.log")).read_text()


def test_an_unlisted_host_is_refused_before_any_is_contacted(far, monkeypatch):
    script("spy", "touch contacted; exit 255")
    monkeypatch.setenv("TKDSU_RSH", "./spy")
    said = run("suspike | sugain@timna > a.su", *DISTRIBUTED, status=2)["stderr"]
    assert "timna" in said and "--ignore-hosts" in said and not Path("contacted").exists()
    run("suspike | sugain@timna > a.su", "--mode", "distributed", "--ignore-hosts")
    assert Path("a.su").exists() and not Path("contacted").exists()


def test_a_dropped_ssh_connection_fails_the_run(far):
    with started("sh@far -c 'echo $$ > pid; exec sleep 300' | cat > out", *DISTRIBUTED) as process:
        node = psutil.Process(
            int(wait_until(lambda: (far / "pid").exists() and (far / "pid").read_text()))
        )
        remote = [node, *node.parents()[:2]]
        next(each for each in family_once(process, "ssh") if each.name() == "ssh").kill()
        assert process.wait() == 1 and "host far was lost" in process.stderr.read()
    all_end(remote)
    assert not Path("out").exists()


def test_agents_listen_on_loopback_in_the_range_and_show_no_key(monkeypatch):
    first = free_port()
    monkeypatch.setenv("TKDSU_PORTS", f"{first}-{first + 20}")
    with started("sleep@localhost 300 | cat@localhost-2", "--mode", "distributed") as process:
        family = family_once(process, "sleep")
        sockets = [each for member in (process, *family) for each in member.net_connections()]
        listening = [each.laddr for each in sockets if each.status == "LISTEN"]
        assert listening and all(
            ip == "127.0.0.1" and first <= port <= first + 20 for ip, port in listening
        )
        for member in family:
            seen = " ".join([*member.cmdline(), *member.environ().values()])
            assert set(re.findall("[0-9a-f]{64}", seen)) <= set(
                re.findall("[0-9a-f]{64}", str(os.environ))
            )
    monkeypatch.setenv("TKDSU_PORTS", "many")
    assert "not a range of ports" in run("true", "--mode", "distributed", status=2)["stderr"]


def test_hosts_are_added_and_deleted_while_the_machine_runs(far):
    def states():
        return {host.name: host.state for host in machine.status()}

    with Machine("hosts") as machine:
        assert states() == {"far": "halted"}
        machine.start()
        machine.add(parse_host("near ip=localhost"))
        assert states() == {"far": "up", "near": "up"}
        with pytest.raises(UserError, match="running already"):
            machine.add(parse_host("near"))
        process = machine.agents()["far"].link.process
        machine.remove("far")
        assert process.returncode == 0 and states() == {"near": "up"}
        machine.halt()
        assert states() == {"near": "halted"}


def test_ctrl_c_does_not_wait_for_a_host_that_hangs(far, monkeypatch):
    script("hang", "sleep 300")
    monkeypatch.setenv("TKDSU_RSH", "./hang")
    with started("suspike > a.su", *DISTRIBUTED) as process:
        family = family_once(process, "sleep")
        process.send_signal(signal.SIGINT)
        assert process.wait(link.START_SECONDS / 2) == 130
    all_end(family)

from pathlib import Path

import tkdsu
from tests.engine.helpers import flow
from tkdsu.agent.protocol import Call
from tkdsu.hosts.client import Client


def test_a_failure_keeps_its_cause_and_its_log_apart():
    result = tkdsu.run(tkdsu.load(flow("sh -c 'echo Its log is wrong >&2; exit 3'")))
    (failure,) = result.failures
    assert failure.cause.endswith("(sh) failed: exit status 3")
    assert failure.last_words == ("Its log is wrong",) and failure.log == result.nodes[0].log
    text = f"{failure.cause}\n  | Its log is wrong\nIts log is {failure.log}"
    assert result.message == result.as_json()["message"] == text


def test_each_job_surveys_each_host_once(monkeypatch):
    surveyed, ask = [], Client.ask

    def counting(client, request):
        if isinstance(request, Call) and request.entry.endswith(":host_facts"):
            surveyed.append(client.name)
        return ask(client, request)

    monkeypatch.setattr(Client, "ask", counting)
    Path("hosts").write_text("a ip=localhost\nb ip=localhost\n")
    two_jobs = tkdsu.load(flow("echo x | cat > one\ncat < one | cat > two"))
    assert tkdsu.run(two_jobs, "distributed", hosts="hosts").status == "ok"
    assert sorted(surveyed) == ["a", "a", "b", "b"]

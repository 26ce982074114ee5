import io
from typing import get_args

from tkdsu.agent import protocol
from tkdsu.agent.plan import Arc, Plan, Task
from tkdsu.hosts.messages import Link, vocabulary


def test_every_record_is_a_request_or_news():
    records = {each for each in vars(protocol).values() if hasattr(each, "_fields")} - {Plan}
    assert records == {*get_args(protocol.Request), *get_args(protocol.News)}


def test_a_plan_arrives_as_records():
    plan = Plan([Task(0, "far", "/data", stdin="in.su"), Task(1, "", "/")], [Arc(0, 1, "zeromq")])
    Link(None, sent := io.BytesIO()).send(protocol.Prepare(3, plan, "far", ""))
    _, got = Link(io.BytesIO(sent.getvalue()), None).receive(vocabulary(protocol.Request))
    assert isinstance(got, protocol.Prepare)
    assert got.plan.tasks[0].stdin == "in.su" and got.plan.arcs[0].backend == "zeromq"

from tests.traces import made
from tkdsu.datasets.kinds import holds_traces


def test_traces_are_told_from_flows_by_their_content_even_if_damaged():
    flow = b"suplane | suximage\n"
    data = {"whole": made.su(), "cut": made.su()[:-9], "empty.su": b"", "set.dff": b"damaged"}
    data["odd"] = made.segy_head(64, 99) + made.su(order="big")
    flows = {"a.dsu": flow, "flow.su": flow, "empty.dsu": b""}
    assert [n for n, text in (data | flows).items() if holds_traces(made.put(n, text))] == [*data]
    assert not holds_traces("missing.dsu")

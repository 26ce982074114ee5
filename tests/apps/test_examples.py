import json
from pathlib import Path

import pytest

from tests.support import ROOT, tkdsu

PICTURES = {"impulse": 1, "two-migrations": 3, "three-filters": 3, "shots-to-section": 4}
PICTURES |= {"offset-sections": 1, "prestack": 2, "field-line": 0, "raw-line": 0, "ground-roll": 3}
FOLDER = ROOT / "tkdsu/examples"
# SU has no finite-difference programs to run the salt example, which waves/ tests.
FLOWS = sorted(flow for flow in FOLDER.glob("*.dsu") if not flow.stem.startswith("salt-"))


def check(flow, apps):
    done = tkdsu("run", flow, "--apps", apps, "--images", "pictures", "--json")
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr
    assert {node["status"] for node in json.loads(done.stdout)["nodes"]} == {"ok"}
    pictures = {path.read_bytes() for path in Path("pictures").glob("*.png")}
    assert len(pictures) == PICTURES[flow.stem]


@pytest.mark.parametrize("flow", FLOWS, ids=lambda flow: flow.stem)
class TestEachExampleDrawsItsPictures:
    def test_with_the_built_in_programs(self, flow):
        check(flow, "builtin")

    def test_with_the_real_su(self, flow, real_su):
        check(flow, "su")

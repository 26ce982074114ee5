import json
from pathlib import Path

import numpy as np
import pytest

from tests.apps import filters
from tests.support import ROOT, tkdsu

PICTURES = {"impulse": 1, "two-migrations": 3, "three-filters": 3, "shots-to-section": 4}
PICTURES |= {"offset-sections": 1, "prestack": 2, "field-line": 0, "ground-roll": 3}
FOLDER = ROOT / "tkdsu/examples"
# SU lacks programs that these need. waves/ tests those of depth imaging.
NOT_SU = ("salt-", "tilted-flank", "three-salts", "raw-line")
FLOWS = sorted(flow for flow in FOLDER.glob("*.dsu") if not flow.stem.startswith(NOT_SU))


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


def test_the_raw_line_has_no_geometry_and_its_tables_explain_its_first_breaks():
    done = tkdsu("run", FOLDER / "raw-line.dsu", "--apps", "builtin")
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    files = sorted(path.name for path in Path().glob("raw-*"))
    assert files == ["raw-line.sgy", "raw-receivers.csv", "raw-shots.csv"]
    data = filters.run("segyread tape=raw-line.sgy trmax=960")
    assert not any(filters.decode(data).headers[key].any() for key in ("sx", "gx", "offset", "cdp"))
    data = filters.run("sutable file=raw-shots.csv match=fldr", data)
    data = filters.run("sutable file=raw-receivers.csv match=fldr,tracf", data)
    Path("picks.csv").write_bytes(filters.run("sufirstbreak", data))
    data = filters.run("surefstat picks=picks.csv v0=600 vrep=1900 datum=100", data)
    headers = filters.decode(data).headers
    n = headers["fldr"] + headers["tracf"]
    slow = 16 + 6 * np.sin(n / 7 + 1) + 4 * np.sin(n / 2.1)
    true = slow / 0.6 + (headers["gelev"] / 10 - slow - 100) / 1.9
    assert np.std(true) > 5 and np.std(headers["gstat"] - true) < 1.5

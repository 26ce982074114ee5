import pytest

from tests.farm.made import farm, lines, survey
from tkdsu.tuning import CORES, cores

NOTE = "echo $TKDSU_CORES >> $HERE/cores; cat"


@pytest.fixture(autouse=True)
def twelve_cores(monkeypatch):
    monkeypatch.setattr("tkdsu.farm.worker.cores", lambda: 12)


@pytest.mark.parametrize("gathers, workers, share", [(3, 3, "4"), (2, 1, "12"), (1, 3, "12")])
def test_the_gathers_that_run_at_once_share_the_cores(gathers, workers, share):
    survey(gathers, "./node.sh", NOTE)
    farm("--reduce", "concat", "--workers", workers)
    assert lines("cores") == [share] * gathers


def test_the_variable_only_lowers_the_count(monkeypatch):
    present = cores()
    for text, expected in {"1": 1, "0": 1, "9999": present, "many": present}.items():
        monkeypatch.setenv(CORES, text)
        assert cores() == expected

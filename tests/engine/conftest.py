from pathlib import Path

import pytest

from tkdsu.agent.machine import Machine


@pytest.fixture(scope="module")
def machine():
    """Its agents start in the first test that needs them, and keep that test's environment."""
    with Machine() as machine:
        yield machine


@pytest.fixture(params=["local", "distributed"])
def mode(request):
    """The words that choose a mode. In the distributed one, @a and @b are separate agents."""
    Path("hosts").write_text("a ip=localhost\nb ip=localhost\n")
    return "--mode", request.param, "--hosts", "hosts"

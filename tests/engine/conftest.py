import pytest

from tkdsu.agent.machine import Machine


@pytest.fixture(scope="module")
def machine():
    """Its agents start in the first test that needs them, and keep that test's environment."""
    with Machine() as machine:
        yield machine

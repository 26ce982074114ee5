"""No parameter of a built-in program goes without a test that runs where there is no SU."""

import importlib
import inspect
from pathlib import Path

import pytest

from tests.apps.parameters.kit import covers, run
from tkdsu.apps import catalog


def declared():
    programs = [program for program in catalog.programs("builtin") if program.origin == "builtin"]
    return {(program.name, param.name) for program in programs for param in program.params}


def covered():
    found = set()
    for path in Path(__file__).parent.glob("test_*.py"):
        module = importlib.import_module(f"tests.apps.parameters.{path.stem}")
        for name, test in inspect.getmembers(module, inspect.isfunction):
            if name.startswith("test_") and "real_su" not in inspect.signature(test).parameters:
                found |= getattr(test, "covered", set())
    return found


def listed(parameters):
    return ", ".join(f"{program} {name}=" for program, name in sorted(parameters))


def test_every_parameter_of_every_built_in_program_has_a_test():
    untested = declared() - covered()
    assert not untested, f"write a test as kit.py explains, for: {listed(untested)}"


def test_no_test_claims_a_parameter_that_does_not_exist():
    unknown = covered() - declared()
    assert not unknown, f"no such parameters: {listed(unknown)}"


def test_a_test_that_never_passes_what_it_claims_fails():
    @covers("sunull", "nt dt")
    def careless():
        run("sunull nt=3")

    with pytest.raises(AssertionError, match="sunull.*dt"):
        careless()

"""Users' own programs: a decorated function over a block of traces.

`program`, `Param` and `UserError` are public; see docs/programs.md.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from tkdsu import settings
from tkdsu.apps import params
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.record import Param, Program, Scope
from tkdsu.disk import Stamp, stamp
from tkdsu.errors import Place, Problem, UserError, WorkError
from tkdsu.traces.header import HEADER_BYTES

if TYPE_CHECKING:
    from tkdsu.apps.trace_input import Output, Traces
    from tkdsu.traces.block import Block

__all__ = ["Param", "UserError", "program"]

GROUP = "tkdsu.programs"  # of entry points
Function = TypeVar("Function", bound=Callable[..., Any])


def program(
    *parameters: Param,
    scope: Scope = "trace",
    complete: bool = False,
    repeatable: bool = False,
    seed: str = "",
    parallel: bool = False,
) -> Callable[[Function], Function]:
    """Make `function(block, **parameters)` a program, with its name and its docstring as help.

    `parallel` says that no call depends on an earlier one, so that calls can run on all the cores.
    The other keywords become the fields of those names in its `Program`.
    """

    def mark(function: Function) -> Function:
        import inspect

        if scope not in ("trace", "stream", "gather", "all"):
            raise ValueError(f"scope={scope!r} must be trace, stream, gather or all")
        if not all(isinstance(flag, bool) for flag in (complete, repeatable, parallel)):
            raise ValueError("parallel=, complete= and repeatable= must each be True or False")
        if parallel and scope not in ("trace", "gather"):
            raise ValueError('parallel=True needs scope="trace" or scope="gather"')
        own = parameters
        if seed and not any(param.name == seed and param.kind == "int" for param in own):
            raise ValueError(f'seed={seed!r} needs a parameter Param({seed!r}, kind="int")')
        if scope == "gather" and not any(param.name == "key" for param in own):
            raise ValueError('scope="gather" needs a parameter Param("key", "cdp", kind="key")')
        for param in own:
            if param.kind not in params.KINDS:
                raise ValueError(f"{param.name}: kind must be one of {', '.join(params.KINDS)}")
            if not isinstance(param.default, str | None):
                raise ValueError(f"{param.name}: write the default as text, '{param.default}'")
            if param.default and (why := params.complaint(param, param.default)):
                raise ValueError(f"the default of {param.name}: {why}")
        inspect.signature(function).bind(None, **dict.fromkeys(param.name for param in own))
        summary, _, doc = (inspect.getdoc(function) or "").partition("\n")
        function.__dict__["tkdsu_parallel"] = parallel
        function.__dict__["tkdsu_program"] = Program(
            name=function.__name__,
            summary=summary,
            category="Your programs",
            params=own,
            doc=doc.strip(),
            origin="user",
            entry=f"{__name__}:_filter",
            source=inspect.unwrap(function).__code__.co_filename,
            scope=scope,
            complete=complete,
            repeatable=repeatable,
            seed=seed,
        )
        return function

    if parameters and not all(isinstance(param, Param) for param in parameters):
        raise TypeError("write @program() or @program(Param(...), ...)")
    return mark


def folders() -> list[str]:
    listed = os.environ.get("TKDSU_PROGRAMS", "").split(os.pathsep)
    return [*filter(None, listed), os.path.join(settings.folder(), "programs")]


def _failure(error: BaseException, file: str) -> tuple[str, Place]:
    """An exception as a message, and the innermost line of `file` that it passed through."""
    import traceback

    lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == file]
    if isinstance(error, SyntaxError) and error.filename == file:
        return f"SyntaxError: {error.msg}", Place(file, error.lineno or 0)
    return f"{type(error).__name__}: {error}", Place(file, (lines[-1] or 0) if lines else 0)


def _import(path: str) -> object:
    from importlib.machinery import SourceFileLoader
    from types import ModuleType

    module = ModuleType(f"tkdsu_user_{os.path.basename(path)[:-3]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    loader = SourceFileLoader(module.__name__, path)
    exec(loader.source_to_code(loader.get_data(path), path), vars(module))
    return module


def _load(where: tuple[str, ...]) -> tuple[dict[str, Any], list[Problem]]:
    """Again after an edit, or an open window would go by the files that a program once declared."""
    from glob import escape, glob

    patterns = (os.path.join(escape(os.path.abspath(folder)), "[!_]*.py") for folder in where)
    paths = [path for pattern in patterns for path in sorted(glob(pattern))]
    return _load_files(tuple((path, stamp(path)) for path in paths))


def _may_have_entry_points() -> bool:
    """A glance at the installed packages, which takes far less than loading importlib.metadata."""
    for folder in (entry or "." for entry in sys.path):
        if os.path.isfile(folder):  # an archive
            return True
        names = os.listdir(folder) if os.access(folder, os.R_OK) else []
        for name in (name for name in names if name.lower().endswith("-info")):
            path = os.path.join(folder, name, "entry_points.txt")
            with contextlib.suppress(OSError), open(path, "rb") as file:
                if GROUP.encode() in file.read():
                    return True
    return False


@functools.lru_cache(maxsize=1)
def _load_files(files: tuple[tuple[str, Stamp], ...]) -> tuple[dict[str, Any], list[Problem]]:
    sources: dict[str, Callable[[], object]] = {
        path: functools.partial(_import, path) for path, _ in files
    }
    if _may_have_entry_points():
        from importlib.metadata import entry_points

        sources |= {f"entry point {point.value}": point.load for point in entry_points(group=GROUP)}
    functions: dict[str, Any] = {}
    problems = []
    for source, load in sources.items():
        try:
            with contextlib.redirect_stdout(sys.stderr):
                loaded = load()
            members: list[Any] = [loaded] if callable(loaded) else list(vars(loaded).values())
            found = [one for one in members if "tkdsu_program" in getattr(one, "__dict__", ())]
            if not found:
                raise ValueError("no function here has @program(...)")
        except (Exception, SystemExit) as error:
            message, place = _failure(error, source)
            problems.append(Problem("warning", f"not loaded: {message}", place))
            continue
        for function in found:
            name = function.tkdsu_program.name
            if name in PROGRAMS or functions.setdefault(name, function) is not function:
                message = f"not loaded: there is already a program {name}; rename this one"
                problems.append(Problem("warning", message, Place(source)))
    return functions, problems


def programs() -> tuple[dict[str, Program], list[Problem]]:
    """The users' programs, and a warning for each file that could not be loaded."""
    functions, problems = _load(tuple(folders()))
    return {name: function.tkdsu_program for name, function in functions.items()}, list(problems)


def _as_block(result: Any, block: Block) -> Block:
    """What a user's function returned for `block`: new samples, or headers and samples."""
    import numpy as np

    headers, samples = result if isinstance(result, tuple) else (block.headers, result)
    if not isinstance(samples, np.ndarray) or samples.ndim != 2 or samples.dtype.kind not in "fiub":
        raise WorkError("it must return the block, a real array of (traces, samples), or a pair")
    if np.shape(headers) != samples.shape[:1] or headers.dtype != block.headers.dtype:
        raise WorkError(f"it returned {len(samples)} traces; return (headers, samples) to match")
    return block if result is block else block._replace(headers=headers, samples=samples)


def _filter(name: str) -> Callable[[params.Values, Traces], Iterator[Block | memoryview]]:
    """A user's function in the form that the harness runs."""
    function = _load(tuple(folders()))[0][name]
    record: Program = function.tkdsu_program

    def run(p: params.Values, traces: Traces) -> Iterator[Block | memoryview]:
        def formula(block: Block) -> Block:
            try:
                return _as_block(function(block, **p.values), block)
            except (UserError, MemoryError):
                raise
            except (Exception, SystemExit) as error:
                raise WorkError(*_failure(error, record.source)) from None

        if record.scope == "all":
            return iter([formula(traces.panel(any_times=True))])
        if record.scope == "gather":
            output = traces.by_gather(formula, p.key, function.tkdsu_parallel, any_times=True)
            return _of_one_length(output)
        return _of_one_length(traces.by_block(formula, parallel=function.tkdsu_parallel))

    return run


def _of_one_length(output: Output) -> Output:
    lengths = set()
    for rows in output:
        lengths.add((rows.nbytes // len(rows) - HEADER_BYTES) // 4)
        if len(lengths) > 1:
            raise WorkError(f"it returned traces of different lengths: {sorted(lengths)}")
        yield rows

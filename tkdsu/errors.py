"""What users are told when something is wrong: the place, the cause and the remedy."""

from __future__ import annotations

import errno
import fcntl
import os
from collections.abc import Iterable
from typing import Literal, NamedTuple

NO_STDOUT = "stdout is closed; send it to a file, or to /dev/null if the output is not wanted"
USE_EXEC = "run the script with: tkdsu exec bash SCRIPT"  # the remedy for what only a shell can do
NO_PROCESSES = (
    "the system allows no more processes or threads; end some other programs, run fewer nodes at "
    "once, or raise the limit with ulimit -u"
)

Level = Literal["info", "warning", "error"]


class Place(NamedTuple):
    """A position in a text file. Lines and columns count from 1; 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part)


class Problem(NamedTuple):
    """A finding of a check. An error prevents the run; a warning does not."""

    level: Level
    message: str
    place: Place | None = None
    sequence: int | None = None  # counted from 1
    node: int | None = None
    unused_variable: str = ""  # its name, if the problem is that it is set and never used
    program: str = ""  # its name, if the problem holds only for that program on this machine

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place and any(self.place) else self.message


class UserError(Exception):
    """Bad input, shown without a traceback. The command exits with `status`."""

    status = 2

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(str(Problem("error", message, place)))
        self.message, self.place = message, place


class WorkError(UserError):
    """Work that had started could not be finished."""

    status = 1


def suggest(name: str, known: Iterable[str]) -> str:
    """' (did you mean X?)' for the known name nearest to `name`, or '' if none is near."""
    import difflib

    nearest = difflib.get_close_matches(name, sorted(set(known)), n=1)
    return f" (did you mean {nearest[0]}?)" if nearest else ""


def reason(error: OSError) -> str:
    """The system's words, with the true cause and the remedy where those words would mislead."""
    said = error.strerror or str(error)
    match error.errno:
        case errno.ENOSPC | errno.EDQUOT:
            return f"{said}; free some space and run again"
        case errno.EMFILE:
            return "the limit on open files is reached; raise it with ulimit -n"
        case errno.ENFILE:
            return "the system's limit on open files is reached; end some other programs"
        case errno.EAGAIN if not error.filename:  # of a fork
            return NO_PROCESSES
        case errno.ENOENT if _working_folder_is_deleted():
            return "the working folder has been deleted; cd to one that exists"
        case errno.EBADF if stdout_is_closed():
            return NO_STDOUT
    return said


def stdout_is_closed() -> bool:
    """Or open only for reading, which is how the command keeps its number from other files."""
    try:
        return fcntl.fcntl(1, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
    except OSError:
        return True


def _working_folder_is_deleted() -> bool:
    try:
        os.getcwd()
    except OSError as error:
        return error.errno == errno.ENOENT
    return False


def cannot_write(name: str, error: OSError) -> WorkError:
    return WorkError(f"cannot write {name}: {reason(error)}")


def lacks_threads(error: BaseException) -> bool:
    return isinstance(error, RuntimeError) and "start new thread" in str(error)


def explain(error: BaseException) -> str:
    """An error as one line; a system error without its number."""
    if lacks_threads(error):
        return NO_PROCESSES
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {reason(error)}" if error.filename else reason(error)
    return str(error) or type(error).__name__

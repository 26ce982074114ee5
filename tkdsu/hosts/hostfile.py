"""Which hosts there are: those of a host file, in PVM's format, or a list of names."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from tkdsu.errors import Place, Problem, UserError, suggest
from tkdsu.lexer.text import read_text

DEFAULT = "~/.dsu_hosts"
FORMAT = 1
OPTIONS = {
    "lo": "login",
    "ip": "address",
    "dx": "tkdsu",
    "ep": "path",
    "wd": "workdir",
    "sp": "speed",
}
IGNORED = ("so", "bx", "id")  # PVM's options for its password prompt, debugger and daemon
# These reach ssh's command line, so none may begin with a dash.
NAME = r"[\w:][\w.:%-]*"
LOGIN = r"\w[\w.@\\-]*"
WORD = r"""#.*|(?:"[^"]*"|'[^']*'|\S)+"""


class Host(NamedTuple):
    name: str
    login: str = ""
    address: str = ""
    tkdsu: str = ""
    path: str = ""
    workdir: str = ""
    speed: int = 1000
    start: bool = True

    @property
    def is_local(self) -> bool:
        """Whether it starts directly, without the remote shell."""
        return is_this_machine(self.address or self.name)


def is_this_machine(name: str) -> bool:
    own = os.uname().nodename.lower()
    return name.lower() in ("localhost", own, own.partition(".")[0])


def _setting(word: str, place: Place | None, problems: list[Problem]) -> dict[str, Any]:
    key, equals, value = word.partition("=")
    if not equals or not key:
        raise UserError(f"{word!r} is not an option; write one host a line, then NAME=VALUE", place)
    if key in IGNORED:
        problems.append(Problem("warning", f"{key}= means nothing to tkdsu and is ignored", place))
        return {}
    if key not in OPTIONS:
        known = ", ".join(f"{option}=" for option in OPTIONS)
        text = f"{key}= is not known{suggest(key.lower(), OPTIONS)} and is ignored; use {known}"
        problems.append(Problem("warning", text, place))
        return {}
    if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
        value = value[1:-1]
    elif re.search("[\"'“”‘’]", value):
        raise UserError(f"{word}: put plain quotes round the whole value, or none", place)
    if key == "sp":
        if not (value.isdecimal() and 1 <= int(value) <= 1_000_000):
            raise UserError(f"{word}: give a whole number from 1 to 1000000", place)
        return {"speed": int(value)}
    if value and key in ("lo", "ip") and not re.fullmatch(LOGIN if key == "lo" else NAME, value):
        raise UserError(f"{word}: start with a letter or digit, and use no spaces or signs", place)
    return {OPTIONS[key]: value}


def _parse(line: str, defaults: Host, place: Place | None, problems: list[Problem]) -> Host | None:
    words = [word for word in re.finditer(WORD, line) if not word[0].startswith("#")]
    if len(words) > 1 and words[0][0] == "&":
        del words[0]
    if not words:
        return None
    places = [place and place._replace(column=word.start() + 1) for word in words]
    name = words[0][0].removeprefix("&")
    if name != "*" and not re.fullmatch(NAME, name):
        remedy = "start with a letter or digit, and use only those, dots and dashes"
        if "@" in name:
            remedy = "give the login as lo=NAME"
        raise UserError(f"{name!r} cannot be a host's name; {remedy}", places[0])
    host = Host("*") if name == "*" else defaults
    host = host._replace(name=name, start=not line.lstrip().startswith("&"))
    for word, at in zip(words[1:], places[1:], strict=True):
        host = host._replace(**_setting(word[0], at, problems))
    return host


def parse_host(line: str) -> Host:
    """One host, written as in the file. Its name may be USER@NAME."""
    problems: list[Problem] = []
    if match := re.fullmatch(r"\s*([^\s#]+)@(\S+)(.*)", line):
        if not re.fullmatch(LOGIN, match[1]):
            raise UserError(f"{match[1]!r} cannot be a login; start with a letter or digit")
        line = f"{match[2]} lo={match[1]} {match[3]}"
    host = _parse(line, Host("*"), None, problems)
    if problems or host is None or host.name == "*":
        raise UserError(problems[0].message if problems else "give a host's name, then any options")
    return host


def is_names(given: str | None) -> bool:
    """Whether what --hosts was given is a list of names, and not a host file."""
    if given is None or "/" in os.fspath(given):
        return False
    return os.path.isdir(given) or not os.path.lexists(given)


def from_anywhere(given: str) -> str:
    """What means the same as `given` to --hosts, whatever the working folder."""
    return given.rstrip(",") + "," if is_names(given) else os.path.abspath(given)


def with_options(host: Host, listed: Iterable[Host]) -> Host:
    """A host that was given with no options but a login takes those of its line in a file."""
    for known in listed:
        if known.name.lower() == host.name.lower() and host == Host(host.name, host.login):
            return known._replace(login=host.login or known.login, start=True)
    return host


def _named_hosts(names: str) -> list[Host]:
    listed, hosts = read_hosts(None)[0], dict[str, Host]()
    for word in filter(None, map(str.strip, names.split(","))):
        if not re.fullmatch(f"({LOGIN}@)?{NAME}", word):
            remedy = "write NAME,USER@NAME, or name a host file"
            raise UserError(f"--hosts: {word!r} is neither a file nor a host's name; {remedy}")
        host = with_options(parse_host(word), listed)
        if hosts.setdefault(host.name.lower(), host) is not host:
            raise UserError(f"--hosts names {host.name} twice; remove one")
    if not hosts:
        raise UserError("--hosts names no host; write NAME,USER@NAME, or name a host file")
    return list(hosts.values())


def read_hosts(path: str | None) -> tuple[list[Host], list[Problem]]:
    """The hosts that --hosts means. Without it, those of the default file, which need not exist."""
    if path is not None and is_names(path):
        return _named_hosts(os.fspath(path)), []
    if path is None:
        path = os.path.expanduser(DEFAULT)
        if not os.path.lexists(path):
            return [], []
    hosts: dict[str, Host] = {}
    problems: list[Problem] = []
    defaults = Host("*")
    for number, line in enumerate(read_text(path, "host file").split("\n"), 1):
        place = Place(str(path), number)
        if (mark := re.match(r"# tkdsu hosts (\d+)", line)) and int(mark[1]) > FORMAT:
            raise UserError(f"this host file has format {mark[1]}; upgrade tkdsu to read it", place)
        if (host := _parse(line, defaults, place, problems)) is None:
            continue
        if host.name == "*":
            defaults = host
        elif hosts.setdefault(host.name.lower(), host) is not host:
            remedy = f"remove one, or name it otherwise and add ip={host.name}"
            raise UserError(f"{host.name} is listed twice; {remedy}", place)
    return list(hosts.values()), problems

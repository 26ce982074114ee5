"""What travels over a link, whatever the service: records, as lines of JSON and raw bytes.

A message is a NamedTuple of JSON values. A field may also hold bytes, or be of a type that has
`from_json`. Each message goes under a topic, a number that ties an answer to its request.
"""

import contextlib
import json
import threading
from typing import IO, Any, NamedTuple, get_args

from tkdsu.tuning import widen

PROTOCOL = 5  # raise it with any change to a message, or to a function that hosts call for others
BEAT_SECONDS = 1.0
# Beats are counted rather than timed, so that a suspended process does not blame its peer.
SILENT_BEATS = 10
RAW = "\0raw"  # the key that stands for bytes in the JSON; no name of a user's can hold a NUL
PACKETS = -2  # the topic of the arcs that travel in a link. Nothing under it is answered

Vocabulary = dict[str, Any]  # types of message, by name


class Become(NamedTuple):
    """The first request. Answered with the address at which ssh came in, if it did."""

    service: str
    workdir: str
    path: str


class Beat(NamedTuple):
    """A sign of life, and so is its answer."""

    remote: bool  # whether the service should end if the beats stop


class Answer(NamedTuple):
    value: Any


class Refusal(NamedTuple):
    """In place of an answer."""

    reason: str
    status: int = 1  # as in UserError


def vocabulary(union: Any = None) -> Vocabulary:
    """The messages above, and a service's own: one type, or a union of them."""
    own = get_args(union) or ([union] if union else [])
    return {kind.__name__: kind for kind in (Become, Beat, Answer, Refusal, *own)}


class Link:
    """Messages over a process's stdin and stdout. Any thread may send; one receives."""

    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self.reader, self.writer = reader, writer
        self._sending = threading.Lock()
        self._silent_beats = 0

    def send(self, message: NamedTuple, topic: int = 0) -> None:
        raw: list[bytes | memoryview] = []

        def set_aside(data: object) -> dict[str, int]:
            if not isinstance(data, bytes | memoryview):
                raise TypeError(f"a message cannot hold a {type(data).__name__}")
            raw.append(data)
            return {RAW: len(data)}

        line = json.dumps([topic, type(message).__name__, message._asdict()], default=set_aside)
        with self._sending:
            self.writer.writelines([line.encode(), b"\n", *raw])
            self.writer.flush()

    def tell(self, message: NamedTuple, topic: int = 0) -> None:
        """Send, and leave it to whoever receives to notice a broken link."""
        with contextlib.suppress(OSError, ValueError):
            self.send(message, topic)

    def receive(self, kinds: Vocabulary) -> tuple[int, Any]:
        """The next topic and message. EOFError once the other end has gone, or talks nonsense."""
        line = self.reader.readline()
        self._silent_beats = 0
        if not line.endswith(b"\n"):
            raise EOFError
        try:
            topic, name, fields = json.loads(line, object_hook=self._read_raw)
            kind = kinds[name]
            for field, declared in kind.__annotations__.items():
                if hasattr(declared, "from_json"):
                    fields[field] = declared.from_json(fields[field])
            return topic, kind(**fields)
        except (ValueError, TypeError, KeyError) as error:
            raise EOFError from error

    def _read_raw(self, value: dict[str, Any]) -> Any:
        if RAW not in value:
            return value
        data = self.reader.read(value[RAW])
        if len(data) < value[RAW]:
            raise EOFError
        return data

    def widen(self) -> None:
        """For a link in which arcs may travel."""
        widen(self.reader.fileno())
        widen(self.writer.fileno())

    def is_silent(self) -> bool:
        """Call once a beat. Over a cut network, a link does not close."""
        self._silent_beats += 1
        return self._silent_beats > SILENT_BEATS

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.writer.close()

"""Text and numpy arrays over channels, as JSON and raw bytes."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

from tkdsu.comm.backend import ChannelError
from tkdsu.comm.channel import Channel

Value = str | NDArray[Any]
PIECE = 1 << 20


def broadcast(channels: Iterable[Channel], value: Value) -> None:
    if isinstance(value, str):
        data = value.encode(errors="surrogatepass")
        label: dict[str, Any] = {"size": len(data)}
    elif value.dtype.hasobject:
        raise TypeError("an array of Python objects cannot be sent; convert it to numbers or text")
    else:
        data = value.tobytes()
        label = {"size": len(data), "dtype": dtype_to_descr(value.dtype), "shape": value.shape}
    pieces = [memoryview(data)[start : start + PIECE] for start in range(0, len(data), PIECE)]
    channels = list(channels)
    for piece in (memoryview(json.dumps(label).encode()), *pieces):
        for channel in channels:
            channel.send(piece)


def send(channel: Channel, value: Value) -> None:
    broadcast([channel], value)


def receive(channel: Channel) -> Value | None:
    """The next value, or None at the end of a complete stream."""
    if (message := channel.receive()) is None:
        return None
    label, data = json.loads(bytes(message)), bytearray()
    while len(data) < label["size"]:
        if (piece := channel.receive()) is None:
            raise ChannelError("the stream ended inside a value")
        data += piece
    if "dtype" not in label:
        return data.decode(errors="surrogatepass")
    return np.frombuffer(data, descr_to_dtype(label["dtype"])).reshape(label["shape"])

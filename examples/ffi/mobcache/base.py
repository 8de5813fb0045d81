"""base.h: limits, the clock and the link."""
import ctypes
import time
from collections.abc import Callable
from ctypes import c_char_p, c_int32, c_size_t, c_uint64, c_void_p
from typing import Annotated

from ._calls import Callback, Export
from ._library import Status
from ._structs import fit

NEVER = 2**64 - 1
PPM = 1_000_000
MIN_MTU = 64
ABSOLUTE_MIN_MTU = 48
MAX_MTU = 65535
MAX_ITEM = 268_435_455


class Frame(bytes):
    """What `send` is given. `air_size` is its weight if items had their nominal sizes."""
    air_size: int


def monotonic_us() -> int:
    """The default clock."""
    return time.monotonic_ns() // 1000


def _call_send(send: Callable[[Frame], object], data: int, size: int, air_size: int) -> Status:
    frame = Frame(ctypes.string_at(data, size))
    frame.air_size = air_size
    try:
        send(frame)
    except BlockingIOError:
        return Status.BUSY
    return Status.OK


_CLOCK = Callback("clock", lambda clock: fit(clock(), c_uint64, "the clock's result"), c_uint64,
                  fallback=0, holds=True)
_SEND = Callback("send", _call_send, c_int32, c_void_p, c_size_t, c_size_t, fallback=Status.IO)
ClockFn = Annotated[Callable[[], int], _CLOCK.ctype, _CLOCK]
SendFn = Annotated[Callable[[Frame], object], _SEND.ctype, _SEND]

_version = Export("version", c_char_p)


def version() -> str:
    """The version of the library that was loaded."""
    return str(_version.result(), "ascii")

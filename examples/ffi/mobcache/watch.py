"""watch.h: values that stay current, and a server that sends them unasked.

Once these are attached, use `Client.watch` and `Server.publish`.
"""
from collections.abc import Callable
from ctypes import c_uint32
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Annotated, Any, ClassVar

from ._calls import Callback
from ._handles import ClientPolicy, ServerPolicy
from ._structs import U32, Pointer, pointer_to, unpack
from .client import Answer


class Notice(IntEnum):
    VALUE = 1
    UNCONFIRMED = 2
    CONFIRMED = 3


def _call_notice(notice: Callable[[Notice, Answer], object], kind: int, raw: Any) -> None:
    if kind in set(Notice):  # a later library may have more
        notice(Notice(kind), unpack(Answer, raw[0]))


_NOTICE = Callback("notice", _call_notice, None, c_uint32, pointer_to(Answer))


@dataclass(frozen=True, kw_only=True)
class Watches(ClientPolicy, struct="watches_config", client="watches"):
    """Lets a client watch items. `notice` is called from `Client.poll`."""
    max_watches: U32
    notice: Annotated[Callable[[Notice, Answer], object], _NOTICE.ctype, _NOTICE]
    user: ClassVar[Pointer]
    crowd: U32 = 0
    reserved: ClassVar[U32]


class PublisherFlag(IntFlag):
    CHOSEN_ONLY = 1


@dataclass(frozen=True, kw_only=True)
class Publisher(ServerPolicy, struct="publisher_config", server="publisher"):
    """Has a server send each change unasked, and the chosen items in a cycle."""
    flags: Annotated[PublisherFlag, c_uint32] = PublisherFlag(0)
    max_items: U32 = 0
    max_changes: U32 = 0
    repeats: U32 = 0
    cycle_ppm: U32 = 0

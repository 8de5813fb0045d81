"""policy.h: policies of your own, for prediction, eviction or logging."""
from collections.abc import Callable
from ctypes import c_uint32, c_uint64
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Annotated, Any, ClassVar

from ._calls import Callback
from ._handles import ClientPolicy
from ._structs import U32, U64, Pointer, Record, pointer_to, unpack
from .cache import WORTH, Entry


class EventKind(IntEnum):
    QUERY = 1
    MISS = 2
    ARRIVAL = 3
    INVALIDATION = 4
    REPORT = 5
    RESET = 6


class EventFlag(IntFlag):
    VALID = 1
    PREFETCHED = 2
    IR = 4


@dataclass(frozen=True, kw_only=True)
class Event(Record, struct="event"):
    kind: Annotated[EventKind, c_uint32]
    id: U64
    stamp: U64
    flags: Annotated[EventFlag, c_uint32]
    size: U32


_KINDS = frozenset(EventKind)


def _call_event(event: Callable[[Event], object], raw: Any) -> None:
    if raw[0].kind in _KINDS:  # a later library may have more kinds
        event(unpack(Event, raw[0]))


_EVENT = Callback("event", _call_event, None, pointer_to(Event))
_TAKE = Callback("take", lambda take, id, proposed: bool(take(id, bool(proposed))), c_uint32,
                 c_uint64, c_uint32, fallback=False)


@dataclass(frozen=True, kw_only=True)
class Policy(ClientPolicy, struct="policy_config", client="policy"):
    """Each callback is optional. The entries that `worth` is shown have an empty `value`."""
    reserved: ClassVar[U32]
    event: Annotated[Callable[[Event], object] | None, _EVENT.ctype, _EVENT] = None
    take: Annotated[Callable[[int, bool], bool] | None, _TAKE.ctype, _TAKE] = None
    worth: Annotated[Callable[[Entry], float] | None, WORTH.ctype, WORTH] = None
    user: ClassVar[Pointer]

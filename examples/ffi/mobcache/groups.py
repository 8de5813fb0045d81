"""groups.h: GCORE's group table."""
from collections.abc import Callable
from ctypes import POINTER, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from typing import Annotated, ClassVar

from ._calls import Callback, Export
from ._handles import Handle
from ._library import Status
from ._structs import U32, U64, Pointer, fit
from .base import NEVER

_GROUP = Callback("group", lambda group, id: fit(group(id), c_uint32, "a group"), c_uint32,
                  c_uint64, fallback=0, exclusive=True, vital=True)
GroupFn = Annotated[Callable[[int], int] | None, _GROUP.ctype, _GROUP]

_find = Export("groups_find", groups=c_void_p, id=c_uint64, group=POINTER(c_uint32))
_update = Export("groups_update", groups=c_void_p, id=c_uint64, stamp=c_uint64)
_forget = Export("groups_forget", groups=c_void_p, stamp=c_uint64)
_check = Export("groups_check", groups=c_void_p, group=c_uint32, since=c_uint64,
                reported_after=c_uint64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Groups(Handle, struct="groups_config"):
    group_count: U32
    max_pairs: U32 = 0
    reserved: ClassVar[U32]
    start_stamp: U64 = 0
    group: GroupFn = None
    user: ClassVar[Pointer]

    def find(self, id: int) -> int:
        """The group that `id` is in."""
        group = c_uint32()
        _find(self._owner, id, group)
        return group.value

    def update(self, id: int, stamp: int) -> None:
        _update(self._owner, id, stamp)

    def forget(self, stamp: int) -> None:
        _forget(self._owner, stamp)

    def check(self, group: int, since: int, reported_after: int = NEVER) -> bool:
        """Whether a client that was valid through `since` may keep the group."""
        return _check(self._owner, group, since, reported_after, unless=Status.STALE)

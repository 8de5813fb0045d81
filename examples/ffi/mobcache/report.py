"""report.h: invalidation reports on their own."""
import ctypes
from collections.abc import Iterator
from ctypes import POINTER, c_size_t, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, ClassVar

from ._calls import Export
from ._handles import Handle, fill, owner_of
from ._library import Status
from ._structs import U32, U64, Bytes, Record, as_bytes, fit, pack, pointer_to
from .base import MAX_MTU
from .cache import Cache


class ReportKind(IntEnum):
    IR = 0
    UIR = 1


@dataclass(frozen=True, kw_only=True)
class ReportHeader(Record, struct="report_header"):
    kind: Annotated[ReportKind, c_uint32] = ReportKind.IR
    database: U32 = 0
    epoch: U32 = 0
    sender: U32 = 0
    reserved: ClassVar[U32]
    sequence: U64
    stamp: U64
    floor: U64 = 0


_begin = Export("report_begin", report=c_void_p, header=pointer_to(ReportHeader))
_add = Export("report_add", report=c_void_p, id=c_uint64, stamp=c_uint64)
_encode = Export("report_encode", report=c_void_p, cursor=POINTER(c_uint64), frame=c_void_p,
                 mtu=c_size_t, size=POINTER(c_size_t))
_decode = Export("report_decode", report=c_void_p, frame=c_void_p, size=c_size_t)
_get_header = Export("report_get_header", report=c_void_p, header=pointer_to(ReportHeader))
_next = Export("report_next", report=c_void_p, cursor=POINTER(c_uint32), id=POINTER(c_uint64),
               stamp=POINTER(c_uint64))
_apply = Export("report_apply", report=c_void_p, cache=c_void_p, stamp=POINTER(c_uint64))
_check = Export("report_check", report=c_void_p, id=c_uint64, stamp=c_uint64,
                valid_through=c_uint64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Report(Handle, struct="report_config"):
    max_items: U32

    def begin(self, header: ReportHeader) -> None:
        _begin(self._owner, pack(header))

    def add(self, id: int, stamp: int) -> None:
        _add(self._owner, id, stamp)

    def encode(self, mtu: int) -> list[bytes]:
        cursor, size, frames = c_uint64(), c_size_t(), []
        frame = ctypes.create_string_buffer(MAX_MTU)
        while _encode(self._owner, cursor, frame, mtu, size, unless=Status.NOT_FOUND):
            frames.append(ctypes.string_at(frame, size.value))
        return frames

    def decode(self, frame: Bytes) -> bool:
        """Takes in one frame, and says whether the report is now whole."""
        data = as_bytes(frame)
        return _decode(self._owner, data, len(data), unless=Status.BUSY)

    def header(self) -> ReportHeader:
        return fill(ReportHeader, _get_header, self._owner)

    def apply(self, cache: Cache, stamp: int) -> int:
        """Brings a cache that is valid through `stamp` up to the report, and returns its new stamp.
        Raises Stale if the report does not reach back that far."""
        valid = c_uint64(fit(stamp, c_uint64, "stamp"))
        _apply(self._owner, owner_of(cache, Cache), valid)
        return valid.value

    def check(self, id: int, stamp: int, valid_through: int) -> bool:
        """Says whether a value that was current at `stamp` may be put in a cache that is valid
        through `valid_through`. Ask just before each put. Since 1.1."""
        return _check(self._owner, id, stamp, valid_through, unless=Status.STALE)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        """Each (id, stamp), newest first."""
        cursor, id, stamp = c_uint32(), c_uint64(), c_uint64()
        items: list[tuple[int, int]] = []
        while _next(self._owner, cursor, id, stamp, unless=Status.NOT_FOUND):
            items.append((id.value, stamp.value))
        return iter(items)

"""cache.h: a cache of byte values under 64-bit ids."""
import ctypes
from collections.abc import Callable, Iterator
from ctypes import POINTER, c_float, c_size_t, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Annotated, ClassVar

from ._calls import Callback, Export
from ._handles import Handle, fill
from ._library import Status
from ._structs import U32, U64, Bytes, Pointer, Record, as_bytes, blank, pointer_to, unpack
from .base import NEVER


class Evict(IntEnum):
    LRU = 0
    SIEVE = 1


class EntryFlag(IntFlag):
    VALID = 1
    PINNED = 2
    MARKED = 4


@dataclass(frozen=True, kw_only=True)
class Entry(Record, struct="entry"):
    flags: Annotated[EntryFlag, c_uint32]
    id: U64
    stamp: U64
    size: ClassVar[U32]
    nominal_size: U32
    value: Annotated[bytes, c_void_p, "size"]
    reserved: ClassVar[Pointer]


@dataclass(frozen=True, kw_only=True)
class CacheStats(Record, struct="cache_stats"):
    items: U32
    pinned_items: U32
    reserved: ClassVar[U32]
    bytes: U64
    nominal_bytes: U64
    hits: U64
    misses: U64
    evictions: U64
    moved_bytes: U64


WORTH = Callback("worth", lambda worth, entry: c_float(worth(unpack(Entry, entry[0]))).value,
                 c_float, pointer_to(Entry), fallback=0.0, exclusive=True)

_get = Export("cache_get", cache=c_void_p, id=c_uint64, value=POINTER(c_void_p),
              size=POINTER(c_size_t))
_peek = Export("cache_peek", cache=c_void_p, id=c_uint64, entry=pointer_to(Entry))
_put = Export("cache_put", cache=c_void_p, id=c_uint64, value=c_void_p, size=c_size_t,
              nominal_size=c_size_t, stamp=c_uint64)
_invalidate = Export("cache_invalidate", cache=c_void_p, id=c_uint64, stamp=c_uint64)
_remove = Export("cache_remove", cache=c_void_p, id=c_uint64)
_clear = Export("cache_clear", cache=c_void_p)
_pin = Export("cache_pin", cache=c_void_p, id=c_uint64, pinned=c_uint32)
_mark = Export("cache_mark", cache=c_void_p, id=c_uint64, marked=c_uint32)
_mark_best = Export("cache_mark_best", cache=c_void_p, count=c_size_t, worth=WORTH.ctype,
                    user=c_void_p, marked=POINTER(c_size_t))
_evict_by = Export("cache_evict_by", cache=c_void_p, worth=WORTH.ctype, user=c_void_p)
_next = Export("cache_next", cache=c_void_p, cursor=POINTER(c_uint32), entry=pointer_to(Entry))
_get_stats = Export("cache_get_stats", cache=c_void_p, stats=pointer_to(CacheStats))
_verify = Export("cache_verify", cache=c_void_p)


@dataclass(frozen=True, kw_only=True, eq=False)
class Cache(Handle, struct="cache_config"):
    max_items: U32
    eviction: Annotated[Evict, c_uint32] = Evict.LRU
    spare_bytes: U32 = 0
    max_bytes: U64 = 0
    max_nominal_bytes: U64 = 0

    def get(self, id: int) -> bytes | None:
        """A valid entry's value, else None. It counts as a use."""
        value, size = c_void_p(), c_size_t()
        if _get.result(self._owner, id, value, size) != Status.OK:
            return None
        return ctypes.string_at(value, size.value)

    def peek(self, id: int) -> Entry | None:
        """The entry, valid or not, without counting a use."""
        raw = blank(Entry)
        return unpack(Entry, raw) if _peek(self._owner, id, raw, unless=Status.NOT_FOUND) else None

    def put(self, id: int, value: Bytes, *, stamp: int = 0, nominal_size: int = 0) -> None:
        data = as_bytes(value)
        _put(self._owner, id, data, len(data), nominal_size, stamp)

    def invalidate(self, id: int, stamp: int = NEVER) -> bool:
        """Invalidates the entry if it is older than `stamp`. False if there is none."""
        return _invalidate(self._owner, id, stamp, unless=Status.NOT_FOUND)

    def remove(self, id: int) -> bool:
        """False if there is no such entry."""
        return _remove(self._owner, id, unless=Status.NOT_FOUND)

    def clear(self) -> None:
        _clear(self._owner)

    def pin(self, id: int, pinned: bool = True) -> None:
        _pin(self._owner, id, pinned)

    def mark(self, id: int, marked: bool = True) -> None:
        _mark(self._owner, id, marked)

    def mark_best(self, count: int, worth: Callable[[Entry], float]) -> int:
        """Marks the `count` entries of greatest worth, and returns how many it marked."""
        marked = c_size_t()
        _mark_best(self._owner, count, WORTH.bind(worth, self._owner), None, marked)
        return marked.value

    def evict_by(self, worth: Callable[[Entry], float] | None) -> None:
        """From now on evicts the entry of least worth. None restores the configured policy."""
        pointer = WORTH.bind(worth, self._owner)
        _evict_by(self._owner, pointer, None)
        self._owner.enter().kept["worth"] = pointer

    def stats(self) -> CacheStats:
        return fill(CacheStats, _get_stats, self._owner)

    def verify(self) -> None:
        _verify(self._owner)

    def __len__(self) -> int:
        return self.stats().items

    def __contains__(self, id: int) -> bool:
        return self.peek(id) is not None

    def __iter__(self) -> Iterator[Entry]:
        """Copies of the entries, oldest first, so that the loop may change the cache."""
        cursor, raw, entries = c_uint32(), blank(Entry), []
        while _next(self._owner, cursor, raw, unless=Status.NOT_FOUND):
            entries.append(unpack(Entry, raw))
        return iter(entries)

"""Dataclasses that cross the ABI. The annotations of one are its C declaration too.

`struct_size` comes first by itself. A ClassVar is a field that only C sees, and a field with no C
type is one that only Python sees.
"""
import ctypes
import inspect
import operator
from collections.abc import Callable, Iterable
from ctypes import c_float, c_int32, c_size_t, c_uint32, c_uint64, c_void_p
from typing import Annotated, Any, ClassVar, TypeVar, get_args, get_origin

U32 = Annotated[int, c_uint32]
U64 = Annotated[int, c_uint64]
F32 = Annotated[float, c_float]
Pointer = Annotated[int, c_void_p]
Bytes = bytes | bytearray | memoryview

RANGES: dict[object, range] = {
    c_int32: range(-2**31, 2**31), c_uint32: range(2**32), c_uint64: range(2**64)}
STRUCTS: dict[str, Any] = {}

R = TypeVar("R", bound="Record")


def fit(value: Any, ctype: object, name: str) -> int:
    """Returns the integer, which ctypes would silently truncate if it were out of range."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    span = RANGES[ctype]
    if number not in span:
        raise OverflowError(f"{name} must be from {span[0]} to {span[-1]}, not {number}")
    return number


def as_bytes(data: Bytes) -> bytes:
    """Unlike bytes(), refuses an integer or a list."""
    return data if isinstance(data, bytes) else bytes(memoryview(data))


def as_ids(ids: Iterable[int]) -> "ctypes.Array[c_uint64]":
    numbers = [fit(id, c_uint64, "id") for id in ids]
    return (c_uint64 * len(numbers))(*numbers)


def all_ids(get: Callable[..., object], *args: object) -> list[int]:
    """Runs a function whose last parameters are `ids`, `capacity` and `count`."""
    count = c_size_t()
    get(*args, None, 0, count)
    ids = (c_uint64 * count.value)()
    get(*args, ids, len(ids), count)
    return list(ids)


class Record:
    """A subclass names its struct: `class Wake(Record, struct="wake")`."""
    _struct: ClassVar[Any]
    _shared: ClassVar[dict[str, tuple[Any, ...]]]  # a field's Python type, C type and detail

    def __init_subclass__(cls, struct: str = "") -> None:
        if not struct:
            return
        layout = [("struct_size", c_uint32)]
        cls._shared = {}
        for name, hint in inspect.get_annotations(cls).items():
            hidden = get_origin(hint) is ClassVar
            hint = get_args(hint)[0] if hidden else hint
            if get_origin(hint) is Annotated:
                layout.append((name, get_args(hint)[1]))
                if not hidden:
                    cls._shared[name] = (*get_args(hint), None)[:3]
        cls._struct = type(f"mobcache_{struct}", (ctypes.Structure,), {"_fields_": layout})
        STRUCTS[cls._struct.__name__] = cls._struct


def pointer_to(record: type[Record]) -> Any:
    return ctypes.POINTER(record._struct)


def blank(record: type[Record]) -> Any:
    return record._struct(ctypes.sizeof(record._struct))


def pack(record: Record, into: Any = None) -> Any:
    """Stores the record's integers in a C struct, but for optional ones that are None."""
    raw = blank(type(record)) if into is None else into
    for name, (kind, ctype, _) in record._shared.items():
        value = getattr(record, name)
        if ctype in RANGES and not (value is None and isinstance(None, kind)):
            setattr(raw, name, fit(value, ctype, name))
    return raw


def unpack(record: type[R], raw: Any, **others: Any) -> R:
    """Copies a C struct, with the bytes that it points to; their detail names the size field."""
    for name, (kind, _, size) in record._shared.items():
        value = getattr(raw, name)
        if size is None:
            others[name] = kind(value)
        elif value:
            others[name] = ctypes.string_at(value, getattr(raw, size))
        else:
            others[name] = b"" if kind is bytes else None
    return record(**others)

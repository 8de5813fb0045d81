"""snapshot.h: behind `Client.save` and `Client.restore`."""
import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_int32, c_size_t, c_uint64, c_void_p

from ._calls import Callback, Export, Owner
from ._library import Status


def _call_save(write: Callable[[bytes], object], _offset: int, data: int, size: int) -> Status:
    write(ctypes.string_at(data, size))
    return Status.OK


def _call_load(read: Callable[[slice], bytes], offset: int, buffer: int, size: int) -> Status:
    data = read(slice(offset, offset + size))
    ctypes.memmove(buffer, data, len(data))
    return Status.OK if len(data) == size else Status.NOT_FOUND


_SAVE = Callback("save", _call_save, c_int32, c_uint64, c_void_p, c_size_t, fallback=Status.IO)
_LOAD = Callback("load", _call_load, c_int32, c_uint64, c_void_p, c_size_t, fallback=Status.IO)

_save = Export("client_save", client=c_void_p, save=_SAVE.ctype, user=c_void_p,
               size=POINTER(c_uint64))
_restore = Export("client_restore", client=c_void_p, load=_LOAD.ctype, user=c_void_p)


def save(client: Owner) -> bytes:
    snapshot = bytearray()
    _save(client, _SAVE.bind(snapshot.extend, client), None, None)
    return bytes(snapshot)


def restore(client: Owner, snapshot: bytes) -> None:
    _restore(client, _LOAD.bind(snapshot.__getitem__, client), None)

"""seal.h: frames that are encrypted and authenticated, and cannot be replayed."""
import ctypes
import dataclasses
import time
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_int32, c_size_t, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

from ._calls import Block, Callback, Export, Owner
from ._handles import Handle, fill, owner_of, rejection
from ._library import Busy, Status
from ._structs import U32, U64, Bytes, Pointer, Record, as_bytes, blank, pointer_to, unpack
from .base import ClockFn, Frame, monotonic_us
from .link import Link
from .server import Server

SEAL_KEY_SIZE = 16
SEAL_DOWNLINK_GROWTH = 10
SEAL_UPLINK_GROWTH = 16
SEAL_MAX_GATEWAY = 63

Aes = Callable[[bytes, bytes], Bytes]


def _exactly_16(data: Bytes, name: str) -> bytes:
    copy = as_bytes(data)
    if len(copy) != SEAL_KEY_SIZE:
        raise ValueError(f"{name} must have {SEAL_KEY_SIZE} bytes, not {len(copy)}")
    return copy


def _call_aes(aes: Aes, key: int, block: int) -> Status:
    result = aes(ctypes.string_at(key, SEAL_KEY_SIZE), ctypes.string_at(block, SEAL_KEY_SIZE))
    ctypes.memmove(block, _exactly_16(result, "the result of aes"), SEAL_KEY_SIZE)
    return Status.OK


def _call_save(save: Callable[[int], object], counter: int) -> Status:
    if save(counter) is False:
        raise OSError("save returned False")
    return Status.OK


def _wall_clock_us() -> int:
    return time.time_ns() // 1000


_AES = Callback("aes", _call_aes, c_int32, c_void_p, c_void_p, fallback=Status.IO, exclusive=True)
_SAVE = Callback("seal_save", _call_save, c_int32, c_uint64, fallback=Status.IO, exclusive=True)
AesFn = Annotated[Aes, _AES.ctype, _AES]
# A key is a plain pointer in the struct, which `_KeyHolder` fills in.
Key = Annotated[Bytes, c_void_p, "key"]
OptionalKey = Annotated[Bytes | None, c_void_p, "key"]


@dataclass(frozen=True, kw_only=True)
class SealStats(Record, struct="seal_stats"):
    malformed: U32
    forged: U32
    replayed: U32
    counter: U64
    ahead_counter: U64
    ahead: U32
    ahead_device: U32
    lead_s: U32
    reserved: ClassVar[U32]


@dataclass(frozen=True, kw_only=True)
class SealOrigin(Record, struct="seal_origin"):
    device: U32
    age_s: U32
    reserved: ClassVar[U32]


_OPENING = {"seal": c_void_p, "frame": c_void_p, "size": POINTER(c_size_t)}
_WRAPPING = {"seal": c_void_p, "frame": c_void_p, "size": c_size_t, "sealed": c_void_p,
             "capacity": c_size_t}
_open = Export("seal_open", c_int32, **_OPENING)
_wrap = Export("seal_wrap", c_int32, **_WRAPPING)
_get_stats = Export("seal_get_stats", seal=c_void_p, stats=pointer_to(SealStats))
_server_open = Export("seal_server_open", c_int32, **_OPENING, origin=pointer_to(SealOrigin))
_server_wrap = Export("seal_server_wrap", c_int32, **_WRAPPING)
_server_get_stats = Export("seal_server_get_stats", seal=c_void_p, stats=pointer_to(SealStats))
_server_fit = Export("seal_server_fit", seal=c_void_p, config=pointer_to(Server),
                     field=POINTER(c_char_p))
_device_key = Export("seal_device_key", aes=_AES.ctype, user=c_void_p, master_key=c_void_p,
                     device=c_uint32, device_key=c_void_p)
# For completeness only: `fit_uplink` needs no C struct to outlive the call.
Export("seal_fit_uplink", radio=pointer_to(Link), fitted=pointer_to(Link))


class _KeyHolder(Handle):
    """What the two kinds of seal share."""
    _on_heap = False

    def _finish_config(self, config: Any, block: Block) -> None:
        for name, (_, _, detail) in self._shared.items():
            if detail == "key" and (key := getattr(self, name)) is not None:
                block.kept[name] = ctypes.create_string_buffer(_exactly_16(key, name))
                setattr(config, name, ctypes.addressof(block.kept[name]))

    def _opened(self, function: Export, frame: Bytes, *more: Any) -> bytes:
        data = as_bytes(frame)
        buffer, size = ctypes.create_string_buffer(data), c_size_t(len(data))
        function(self._owner, buffer, size, *more)
        return buffer.raw[:size.value]

    def _wrapped(self, function: Export, frame: Bytes, growth: int) -> Frame:
        data = as_bytes(frame)
        buffer = ctypes.create_string_buffer(len(data) + growth)
        function(self._owner, data, len(data), buffer, len(buffer))
        sealed = Frame(buffer.raw)
        sealed.air_size = getattr(frame, "air_size", len(data)) + growth
        return sealed


@dataclass(frozen=True, kw_only=True, eq=False)
class Seal(_KeyHolder, struct="seal_config"):
    """A device's seal. `aes(key, block)` returns the block encrypted with AES-128."""
    device: U32 = 0
    aes: AesFn
    user: ClassVar[Pointer]
    downlink_key: Key = field(repr=False)
    next_downlink_key: OptionalKey = field(default=None, repr=False)
    device_key: OptionalKey = field(default=None, repr=False)
    reserved: ClassVar[Pointer]
    counter: U64 = 0

    def open(self, frame: Bytes) -> bytes:
        """Returns the frame for the client. Raises Malformed, Forged or Replayed."""
        return self._opened(_open, frame)

    def wrap(self, frame: Bytes) -> Frame:
        return self._wrapped(_wrap, frame, SEAL_UPLINK_GROWTH)

    def stats(self) -> SealStats:
        return fill(SealStats, _get_stats, self._owner)


@dataclass(frozen=True, kw_only=True, eq=False)
class SealServer(_KeyHolder, struct="seal_server_config"):
    """A gateway's seal. Give it to a SealedServer. `save(counter)` must store the counter before it
    returns, or else raise. `counter` is the last that it stored, or 0 at the first start."""
    gateway: U32
    aes: AesFn
    clock: ClockFn = monotonic_us
    wall_clock: ClockFn = _wall_clock_us
    save: Annotated[Callable[[int], object], _SAVE.ctype, _SAVE]
    user: ClassVar[Pointer]
    downlink_key: Key = field(repr=False)
    master_key: Key = field(repr=False)
    reserved: ClassVar[Pointer]
    counter: U64
    max_devices: U64 = 0

    def open(self, frame: Bytes) -> tuple[bytes, SealOrigin]:
        """Returns the frame for the server, and who sealed it. Raises as Seal.open, or Foreign."""
        origin = blank(SealOrigin)
        return self._opened(_server_open, frame, origin), unpack(SealOrigin, origin)

    def wrap(self, frame: Bytes) -> Frame:
        return self._wrapped(_server_wrap, frame, SEAL_DOWNLINK_GROWTH)

    def stats(self) -> SealStats:
        return fill(SealStats, _server_get_stats, self._owner)


@dataclass(frozen=True, kw_only=True, eq=False)
class SealedServer(Server):
    """A server whose `send` gets sealed frames, and whose `receive` takes only sealed ones. Its
    `mtu` and `link` describe the radio as it is. To learn who sent a frame, see `receive_from`."""
    seal: SealServer

    def __post_init__(self) -> None:
        seal, send = self.seal, self.send

        def wrap_and_send(frame: Frame) -> None:
            try:
                sealed = seal.wrap(frame)
            except Busy:
                raise BlockingIOError from None
            send(sealed)

        # The library keeps the wrapper. The field gets the caller's function back, or else a server
        # made by `dataclasses.replace` would seal each frame twice.
        object.__setattr__(self, "send", wrap_and_send)
        super().__post_init__()
        object.__setattr__(self, "send", send)

    def _finish_config(self, config: Any, block: Block) -> None:
        owner = owner_of(self.seal, SealServer)
        rejected = c_char_p()
        status = _server_fit.result(owner, config, rejected)
        if status != Status.OK:
            raise rejection(status, "SealedServer", rejected)
        # The server now points into the seal's block, and that block to the server's `air_time`.
        block.kept["seal"] = owner.enter()
        owner.enter().kept["link"] = block.kept.get("link")

    def receive(self, frame: Bytes) -> None:
        self.receive_from(frame)

    def receive_from(self, frame: Bytes) -> SealOrigin:
        """Does as `receive`, and returns who sealed the frame. A callback that needs to know, such
        as one for statuses, runs before that: use `seal.open` and then `Server.receive`."""
        opened, origin = self.seal.open(frame)
        super().receive(opened)
        return origin


def device_key(aes: Aes, master_key: Bytes, device: int) -> bytes:
    """The key to install in the device with this id."""
    key = ctypes.create_string_buffer(SEAL_KEY_SIZE)
    _device_key(_AES.bind(aes, Owner("device_key")), None, _exactly_16(master_key, "master_key"),
                device, key)
    return key.raw


def fit_uplink(radio: Link) -> Link:
    """The uplink as a client under the seal must see it."""
    if (air_time := radio.air_time) is not None:
        return dataclasses.replace(radio, air_time=lambda size: air_time(size + SEAL_UPLINK_GROWTH))
    return dataclasses.replace(radio, overhead_bytes=radio.overhead_bytes + SEAL_UPLINK_GROWTH)

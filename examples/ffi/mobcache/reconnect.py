"""reconnect.h: ways to keep the cache through a long sleep."""
from ctypes import c_uint32
from dataclasses import dataclass
from enum import IntFlag
from typing import Annotated, ClassVar

from ._handles import ClientPolicy, ServerPolicy
from ._structs import U32, Pointer
from .groups import GroupFn


@dataclass(frozen=True, kw_only=True)
class Catchup(ClientPolicy, struct="catchup_config", client="catchup"):
    """The scheme to choose: the server's next report reaches back to the client's stamp."""
    crowd: U32 = 0
    cost_wakeups: U32 = 0
    batch: U32 = 0


@dataclass(frozen=True, kw_only=True)
class Check(ClientPolicy, struct="check_config", client="check"):
    """The client sends the ids that it holds, and gets a bit for each."""
    batch: U32 = 0


class GcoreFlag(IntFlag):
    SIMPLE = 1


@dataclass(frozen=True, kw_only=True)
class Gcore(ClientPolicy, ServerPolicy, struct="gcore_config", client="gcore",
            server="gcore_server"):
    """Checks by group. Attach the same one to the server and its clients."""
    group_count: U32
    flags: Annotated[GcoreFlag, c_uint32] = GcoreFlag(0)
    batch: U32 = 0
    window: U32 = 0
    max_pairs: U32 = 0
    group: GroupFn = None
    user: ClassVar[Pointer]


@dataclass(frozen=True, kw_only=True)
class Bits(ClientPolicy, ServerPolicy, struct="bits_config", client="bits", server="bits_server"):
    """Bit-Sequences. Attach it to the server and its clients; only the server needs `id_count`."""
    id_count: U32 = 0

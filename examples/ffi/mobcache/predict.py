"""predict.h: prefetch of items that are not cached yet."""
from ctypes import c_uint32, c_void_p
from dataclasses import dataclass
from enum import IntFlag
from typing import Annotated, ClassVar

from ._handles import ClientPolicy, ServerPolicy
from ._structs import U32, Pointer
from .miner import Miner


class CmipFlag(IntFlag):
    NO_MINING = 1


@dataclass(frozen=True, kw_only=True)
class Cmip(ClientPolicy, struct="cmip_config", client="cmip"):
    """Prefetches by a miner's rules. The client goes on using the miner even once it is closed."""
    flags: Annotated[CmipFlag, c_uint32] = CmipFlag(0)
    min_support_ppm: U32 = 0
    min_confidence_ppm: U32 = 0
    remine_queries: U32 = 0
    step_work: U32 = 0
    miner: Annotated[Miner, c_void_p]
    reserved: ClassVar[Pointer]


@dataclass(frozen=True, kw_only=True)
class Follow(ClientPolicy, struct="follow_config", client="follow"):
    """A miss also asks for the items that usually follow it."""
    max_items: U32 = 0
    min_confidence_ppm: U32 = 0
    min_count: U32 = 0


class SharedFlag(IntFlag):
    SEND_HINTS = 1


@dataclass(frozen=True, kw_only=True)
class Shared(ClientPolicy, struct="shared_config", client="shared"):
    """Listens for the items that the server's SharedServer predicts."""
    flags: Annotated[SharedFlag, c_uint32] = SharedFlag(0)


@dataclass(frozen=True, kw_only=True)
class SharedServer(ServerPolicy, struct="shared_server_config", server="shared_server"):
    """Learns from all clients' hints what follows an item."""
    max_items: U32 = 0
    min_confidence_ppm: U32 = 0
    min_count: U32 = 0
    max_leads: U32 = 0
    reserved: ClassVar[U32]

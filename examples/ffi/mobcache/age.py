"""age.h: a bound on how old a frame may be, for links that can queue frames for long."""
from dataclasses import dataclass
from typing import ClassVar

from ._handles import ClientPolicy, ServerPolicy
from ._structs import U32, U64


@dataclass(frozen=True, kw_only=True)
class Age(ClientPolicy, struct="age_config", client="age"):
    """Lets queries time out rather than take an answer that is over `max_age_us` old."""
    drift_ppm: U32 = 0
    max_age_us: U64


@dataclass(frozen=True, kw_only=True)
class AgeServer(ServerPolicy, struct="age_server_config", server="age_server"):
    """Broadcasts the server's clock after each report."""
    reserved: ClassVar[U32]

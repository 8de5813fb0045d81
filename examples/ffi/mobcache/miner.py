"""miner.h: from accesses to sessions, frequent itemsets and rules."""
from collections.abc import Callable, Iterable
from ctypes import POINTER, c_char_p, c_int32, c_size_t, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Any, ClassVar

from ._calls import Callback, Export, failure
from ._handles import SIZING, Handle, allocate, fill, rejection
from ._library import Status
from ._structs import U32, U64, Record, all_ids, as_ids, blank, pack, pointer_to, unpack
from .base import NEVER


@dataclass(frozen=True, kw_only=True)
class Mining(Record, struct="mining"):
    min_support_ppm: U32 = 0
    min_count: U32 = 0
    min_confidence_ppm: U32 = 0
    budget: U64 = 0


class RuleKind(IntEnum):
    ALWAYS = 0
    ON_MISS = 1


@dataclass(frozen=True, kw_only=True)
class Rule(Record, struct="rule"):
    kind: Annotated[RuleKind, c_uint32]
    item: U64
    count: ClassVar[U32]
    support: U32 = 0
    out_of: U32 = 0
    reserved: ClassVar[U32]
    ids: tuple[int, ...] = ()  # the miss-prefetch set


@dataclass(frozen=True, kw_only=True)
class MinerStats(Record, struct="miner_stats"):
    sessions: U32
    accesses: U32
    generation: U32
    work: U64


def _call_visit(visit: Callable[[list[int], int], object], ids: Any, count: int,
                support: int) -> Status:
    visit(ids[:count], support)
    return Status.OK


_IDS = POINTER(c_uint64)
_ITEMSET = Callback("itemset", _call_visit, c_int32, _IDS, c_size_t, c_uint32,
                    fallback=Status.CANCELLED, exclusive=True)

_access = Export("miner_access", miner=c_void_p, id=c_uint64, time_us=c_uint64)
_add_session = Export("miner_add_session", miner=c_void_p, ids=_IDS, count=c_size_t)
_begin = Export("miner_begin", miner=c_void_p, mining=pointer_to(Mining), field=POINTER(c_char_p))
_step = Export("miner_step", miner=c_void_p, work=c_uint64)
_get_always = Export("miner_get_always", miner=c_void_p, ids=_IDS, capacity=c_size_t,
                     count=POINTER(c_size_t))
_get_on_miss = Export("miner_get_on_miss", miner=c_void_p, id=c_uint64, ids=_IDS, capacity=c_size_t,
                      count=POINTER(c_size_t))
_next_rule = Export("miner_next_rule", miner=c_void_p, cursor=POINTER(c_uint32),
                    rule=pointer_to(Rule))
_add_rule = Export("miner_add_rule", miner=c_void_p, rule=pointer_to(Rule), ids=_IDS)
_clear_rules = Export("miner_clear_rules", miner=c_void_p)
_get_stats = Export("miner_get_stats", miner=c_void_p, stats=pointer_to(MinerStats))
_itemsets_size = Export("miner_itemsets_size", miner=c_void_p, mining=pointer_to(Mining), **SIZING)
_itemsets = Export("miner_itemsets", miner=c_void_p, mining=pointer_to(Mining), scratch=c_void_p,
                   size=c_size_t, visit=_ITEMSET.ctype, user=c_void_p, count=POINTER(c_uint64))


@dataclass(frozen=True, kw_only=True, eq=False)
class Miner(Handle, struct="miner_config"):
    max_sessions: U32 = 0
    max_accesses: U32 = 0
    max_items: U32 = 0
    max_rule_items: U32 = 0
    reserved: ClassVar[U32]
    gap_us: U64 = 0

    def access(self, id: int, time_us: int) -> None:
        _access(self._owner, id, time_us)

    def add_session(self, ids: Iterable[int]) -> None:
        session = as_ids(ids)
        _add_session(self._owner, session, len(session))

    def begin(self, mining: Mining = Mining()) -> None:
        """Starts a run, for `step` to go on with."""
        field = c_char_p()
        status = _begin.result(self._owner, pack(mining), field)
        if status != Status.OK:
            raise rejection(status, "Mining", field)

    def step(self, work: int) -> Status:
        """BUSY while there is more to do; then OK if the rules are exact, or else CUT_SHORT."""
        status = _step.result(self._owner, work)
        if status not in (Status.OK, Status.BUSY, Status.CUT_SHORT):
            raise failure(status, _step.name)
        return Status(status)

    def mine(self, mining: Mining = Mining()) -> bool:
        """A whole run. Says whether the rules are exact."""
        self.begin(mining)
        return self.step(NEVER) == Status.OK

    def always(self) -> list[int]:
        return all_ids(_get_always, self._owner)

    def on_miss(self, id: int) -> list[int]:
        return all_ids(_get_on_miss, self._owner, id)

    def rules(self) -> list[Rule]:
        cursor, raw, rules = c_uint32(), blank(Rule), []
        while _next_rule(self._owner, cursor, raw, unless=Status.NOT_FOUND):
            ids = tuple(self.on_miss(raw.item) if raw.count else ())
            rules.append(unpack(Rule, raw, ids=ids))
        return rules

    def add_rule(self, rule: Rule) -> None:
        raw, ids = pack(rule), as_ids(rule.ids)
        raw.count = len(ids)
        _add_rule(self._owner, raw, ids)

    def clear_rules(self) -> None:
        _clear_rules(self._owner)

    def itemsets(self, mining: Mining = Mining(),
                 visit: Callable[[list[int], int], object] | None = None) -> int:
        """Counts the frequent itemsets, and passes each with its support to `visit`."""
        raw, count = pack(mining), c_uint64()
        scratch = allocate("Mining", _itemsets_size, self._owner, raw)
        _itemsets(self._owner, raw, scratch, len(scratch), _ITEMSET.bind(visit, self._owner), None,
                  count)
        return count.value

    def stats(self) -> MinerStats:
        return fill(MinerStats, _get_stats, self._owner)

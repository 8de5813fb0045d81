"""Each handle and policy at work."""
import unittest

import mobcache as mc
from cell import SECOND, Cell


class Standalone(unittest.TestCase):
    def test_cache_keeps_invalidates_and_evicts(self):
        with mc.Cache(max_items=3, max_bytes=100) as cache:
            cache.put(1, b"a\0b", stamp=5, nominal_size=50)
            cache.put(2**64 - 1, b"")
            cache.put(3, memoryview(bytearray(b"c-c"))[::2])
            self.assertEqual([cache.get(id) for id in (1, 2**64 - 1, 3, 4)],
                             [b"a\0b", b"", b"cc", None])
            cache.pin(1)
            cache.mark(1, False)
            self.assertTrue(cache.invalidate(1, 6))
            self.assertIsNone(cache.get(1))
            self.assertEqual(cache.peek(1), mc.Entry(flags=mc.EntryFlag.PINNED, id=1, stamp=5,
                                                     nominal_size=50, value=b"a\0b"))
            cache.put(4, b"d")
            self.assertEqual([entry.id for entry in cache], [3, 1, 4])
            self.assertEqual((cache.remove(3), cache.remove(3), 3 in cache), (True, False, False))
            self.assertEqual((len(cache), cache.stats().evictions), (2, 1))
            self.assertRaises(mc.TooLarge, cache.put, 5, bytes(101))
            self.assertRaises(mc.NotFound, cache.pin, 5)
            cache.verify()
            cache.clear()
            self.assertEqual(list(cache), [])

    def test_cache_ranks_by_worth(self):
        cache = mc.Cache(max_items=3)
        cache.evict_by(lambda entry: entry.id)
        for id in 5, 1, 9, 7:
            cache.put(id, b"")
        self.assertEqual(cache.mark_best(2, lambda entry: entry.id), 2)
        self.assertEqual({entry.id: mc.EntryFlag.MARKED in entry.flags for entry in cache},
                         {5: False, 9: True, 7: True})
        cache.evict_by(None)
        cache.put(2, b"")
        cache.put(3, b"")
        self.assertEqual([entry.id for entry in cache], [7, 2, 3])

    def test_report_round_trips_and_applies(self):
        header = mc.ReportHeader(kind=mc.ReportKind.UIR, epoch=3, sequence=1, stamp=20, floor=10)
        items = [(id * 1000, 20) for id in range(90)] + [(5, 11)]
        sent, heard = mc.Report(max_items=100), mc.Report(max_items=100)
        sent.begin(header)
        for id, stamp in items:
            sent.add(id, stamp)
        *first, last = sent.encode(mc.MIN_MTU)
        self.assertEqual({heard.decode(frame) for frame in first}, {False})
        self.assertRaises(mc.Busy, heard.header)
        self.assertTrue(heard.decode(last))
        self.assertEqual((heard.header(), list(heard)), (header, items))
        cache = mc.Cache(max_items=2)
        cache.put(5, b"", stamp=10)
        cache.put(6, b"", stamp=10)
        self.assertRaises(mc.Stale, heard.apply, cache, 9)
        self.assertEqual((heard.apply(cache, 10), cache.get(5), cache.get(6)), (20, None, b""))
        self.assertEqual([heard.check(id, 10, valid_through=20) for id in (5, 6)], [False, True])
        self.assertRaises(mc.Malformed, heard.decode, last[:-1])
        self.assertRaises(mc.Invalid, sent.encode, mc.MAX_MTU + 1)

    def test_groups(self):
        groups = mc.Groups(group_count=4, max_pairs=8, group=lambda id: id // 10)
        groups.update(25, stamp=5)
        self.assertEqual(groups.find(25), 2)
        self.assertEqual([groups.check(group, since=4) for group in (1, 2)], [True, False])
        self.assertTrue(groups.check(2, since=3, reported_after=4))
        groups.forget(5)
        self.assertFalse(groups.check(2, since=3, reported_after=4))

    def test_miner(self):
        miner, half = mc.Miner(gap_us=10), mc.Mining(min_support_ppm=mc.PPM // 2)
        for session in [1, 2, 3], [1, 2, 3], [1]:
            miner.add_session(session)
        miner.access(1, time_us=0)
        found = {}
        count = miner.itemsets(half, lambda ids, support: found.update({frozenset(ids): support}))
        self.assertEqual((count, len(found), miner.itemsets(half)), (7, 7, 7))
        self.assertEqual((found[frozenset([1])], found[frozenset([1, 2, 3])]), (4, 2))
        miner.begin(half)
        self.assertEqual(miner.step(1), mc.Status.BUSY)
        self.assertTrue(miner.mine(half))
        self.assertRaises(mc.NotFound, miner.step, 1)
        self.assertEqual((miner.always(), sorted(miner.on_miss(2))), ([1], [1, 3]))
        self.assertEqual(miner.stats().sessions, 4)
        rules = miner.rules()
        miner.clear_rules()
        self.assertEqual(miner.rules(), [])
        for rule in rules:
            miner.add_rule(rule)
        self.assertCountEqual(miner.rules(), rules)


class Protocol(unittest.TestCase):
    def test_miss_hit_and_update(self):
        cell = Cell()
        client = cell.join()
        miss, hit = cell.ask(client, 7, tag=2**63), cell.ask(client, 7)
        self.assertEqual((miss.status, miss.tag, miss.id, miss.value, miss.hot, miss.flags),
                         (mc.Status.OK, 2**63, 7, b"value 7", None, mc.AnswerFlag.MISS))
        self.assertEqual((hit.value, hit.flags), (b"value 7", 0))
        cell.change(7, b"")
        self.assertEqual((client.peek(7), client.peek(8)), (b"value 7", None))
        self.assertEqual((cell.ask(client, 7).value, client.peek(7)), (b"", b""))
        client.invalidate(7)
        self.assertTrue(cell.ask(client, 7, flags=mc.QueryFlag.PRIORITY).flags)
        self.assertEqual((client.stats().hits, cell.server.stats().items_sent), (1, 3))
        cell.server.skip(50)
        self.assertEqual(cell.server.stats().floor, 50)
        client.verify()
        cell.server.verify()

    def test_the_other_ends_of_a_query(self):
        cell = Cell()
        cell.values[1] = bytes(5000)
        client = cell.join()
        self.assertEqual(cell.ask(client, 1).status, mc.Status.TOO_LARGE)
        self.assertEqual(cell.ask(client, 500).status, mc.Status.NOT_FOUND)
        self.assertEqual(cell.ask(client, 2, timeout_us=1).status, mc.Status.TIMED_OUT)
        client.query([3], tag=9)
        self.assertEqual((client.cancel(9), client.cancel(9)), (True, False))
        self.assertEqual(cell.answers[-1].status, mc.Status.CANCELLED)
        self.assertRaises(mc.NoRoom, client.query, range(17))

    def test_a_frame_vouches_only_for_queries_before_its_arrival(self):
        frames = []
        cell = Cell(send=lambda frame: (cell.broadcast if cell.awake else frames.append)(frame))
        client = cell.join()
        cell.ask(client, 7)
        cell.sleep(client, 8)
        client.query([7])
        client.receive(frames[0], arrived_us=cell.now - SECOND)
        self.assertEqual(client.stats().pending, 1)
        cell.now += SECOND
        client.receive(frames[1], arrived_us=cell.now)
        self.assertEqual(client.stats().pending, 0)

    def test_nominal_sizes_reach_the_link_and_the_answer(self):
        frames = []
        cell = Cell(read=lambda id: mc.Item(value=b"x", nominal_size=900, changed_at=0),
                    send=lambda frame: (frames.append(frame), cell.broadcast(frame)))
        self.assertEqual(cell.ask(cell.join(), 1).nominal_size, 900)
        self.assertEqual(max(frame.air_size - len(frame) for frame in frames), 899)

    def test_a_busy_link_is_tried_again(self):
        frames = []

        def send(frame):
            frames.append(frame)
            if len(frames) == 1:
                raise BlockingIOError

        cell = Cell(send=send)
        cell.server.poll()
        self.assertEqual((len(frames), cell.server.stats().frames_sent), (1, 0))
        cell.run(1)
        self.assertEqual(cell.server.stats().frames_sent, 1)

    def test_a_snapshot_keeps_the_cache(self):
        cell = Cell()
        with cell.join(mc.Vp()) as client:
            cell.ask(client, 7)
            saved = client.save()
        client = cell.join(mc.Vp())
        for cut in range(len(saved)):
            self.assertRaises(mc.Malformed, client.restore, saved[:cut])
        client.restore(bytearray(saved))
        answer = cell.ask(client, 7)
        self.assertEqual((answer.value, answer.flags), (b"value 7", 0))
        self.assertRaises(mc.Foreign, cell.join(database=2).restore, saved)


class Policies(unittest.TestCase):
    def test_each_reconnection_scheme_keeps_what_did_not_change(self):
        for policy in (None, mc.Catchup(), mc.Check(), mc.Bits(id_count=100),
                       mc.Gcore(group_count=10, group=lambda id: id // 10)):
            with self.subTest(policy):
                cell = Cell(window=2)
                if isinstance(policy, mc.ServerPolicy):
                    cell.server.attach(policy)
                client = cell.join(*filter(None, [policy]))
                cell.ask(client, 1)
                cell.ask(client, 51)
                cell.change(51, b"new")
                cell.sleep(client, 200)
                self.assertEqual(not cell.ask(client, 1).flags, policy is not None)
                self.assertEqual(cell.ask(client, 51).value, b"new")

    def test_vp_prefetches_by_the_callers_value(self):
        cell, seen = Cell(), []
        client = cell.join(mc.Vp(value=lambda entry: seen.append(entry) or entry.id == 1))
        other = cell.join()
        for id in 1, 2:
            cell.ask(client, id)
            cell.change(id, b"new")
            cell.run(40)
            cell.ask(other, id)
        self.assertEqual((client.peek(1), client.peek(2)), (b"new", b"value 2"))
        self.assertEqual(seen[0].size, len(b"value 1"))
        self.assertGreater(seen[-1].access_rate, 0)

    def test_par_and_auto_take_their_own_calls(self):
        cell = Cell()
        par, auto = cell.join(mc.Par(delta=1)), cell.join(mc.Auto(goal=mc.Goal.STRETCH))
        mc.set_par_mode(par, mc.ParMode.ON)
        mc.set_auto_loss(auto, mc.PPM // 10)
        for client in par, auto:
            client.set_battery(mc.PPM // 2)
            self.assertEqual(cell.ask(client, 1).value, b"value 1")
        self.assertIsInstance(mc.auto_stats(auto).listen, mc.Listen)
        self.assertRaises(mc.NotFound, mc.set_par_mode, auto, mc.ParMode.ON)
        self.assertRaises(mc.NotFound, mc.auto_stats, par)
        self.assertRaises(mc.Invalid, par.attach, mc.Par())

    def test_cmip_prefetches_by_a_loaded_rule(self):
        cell = Cell()
        with mc.Miner() as miner:
            miner.add_rule(mc.Rule(kind=mc.RuleKind.ON_MISS, item=1, ids=(2,)))
            client = cell.join(mc.Cmip(miner=miner, flags=mc.CmipFlag.NO_MINING))
        cell.ask(client, 1)
        self.assertEqual(client.peek(2), b"value 2")

    def test_follow_learns_what_comes_next(self):
        cell = Cell()
        client = cell.join(mc.Follow(), cache_items=4)
        for id in [*range(12), *range(12), 0]:
            cell.ask(client, id)
        self.assertGreater(client.stats().prefetches, 0)

    def test_shared_learns_from_other_clients(self):
        cell = Cell()
        cell.server.attach(mc.SharedServer())
        for _ in range(3):
            with cell.join(mc.Shared(flags=mc.SharedFlag.SEND_HINTS)) as client:
                for id in range(12):
                    cell.ask(client, id)
        client = cell.join(mc.Shared())
        cell.ask(client, 0)
        self.assertEqual(client.peek(1), b"value 1")

    def test_hot_components_and_counters(self):
        cell = Cell()
        cell.server.attach(mc.Counters(min_count=1))
        cell.server.attach(mc.HotServer(
            next=lambda start: mc.Component(id=7, value=b"hot") if start <= 7 else None))
        client = cell.join(mc.Hot())
        answers = [cell.ask(client, id, flags=mc.QueryFlag.JOIN) for id in (7, 8)]
        self.assertEqual([(one.value, one.hot) for one in answers],
                         [(b"value 7", b"hot"), (b"value 8", None)])
        self.assertEqual(mc.hot_items(cell.server), [8, 7])

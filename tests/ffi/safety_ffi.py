"""Wrong arguments, lifetimes, and callbacks that misbehave."""
import copy
import gc
import sys
import unittest
import weakref

import mobcache as mc
from cell import Cell, throw


class Arguments(unittest.TestCase):
    def test_a_rejected_config_names_its_field(self):
        cell = Cell()
        for field, make in {
            "max_items": lambda: mc.Cache(max_items=0),
            "group_count": lambda: mc.Groups(group_count=0),
            "max_sessions": lambda: mc.Miner(max_sessions=2**31),
            "min_support_ppm": lambda: mc.Miner().mine(mc.Mining(min_support_ppm=mc.PPM + 1)),
            "epoch": lambda: Cell(epoch=0),
            "mtu": lambda: cell.join(mtu=mc.ABSOLUTE_MIN_MTU - 1),
            "answer": lambda: cell.join(answer=None),
            "alpha_ppm": lambda: cell.join(mc.Par(alpha_ppm=mc.PPM)),
            "id_count": lambda: cell.server.attach(mc.Bits()),
        }.items():
            with self.subTest(field), self.assertRaisesRegex(mc.Invalid, field) as caught:
                make()
            self.assertEqual((caught.exception.field, caught.exception.status),
                             (field, mc.Status.INVALID))

    def test_an_integer_is_never_truncated(self):
        cell, cache = Cell(), mc.Cache(max_items=1)
        client = cell.join()
        for name, call in {
            "max_items": lambda: mc.Cache(max_items=2**32 + 1),
            "seed": lambda: cell.join(seed=-1),
            "delta": lambda: client.attach(mc.Par(delta=2**32)),
            "stamp": lambda: cache.put(1, b"", stamp=2**64),
            "id": lambda: client.query([1, -1]),
            "timeout_us": lambda: client.query([1], timeout_us=-1),
            "arrived_us": lambda: client.receive(b"", arrived_us=-1),
            "charge_ppm": lambda: client.set_battery(2**32),
            "clock": lambda: cell.join(clock=lambda: -1).poll(),
            "group": lambda: mc.Groups(group_count=1, group=lambda id: 2**32).find(1),
        }.items():
            with self.subTest(name):
                self.assertRaisesRegex(OverflowError, name, call)
        self.assertEqual((len(cache), client.stats().pending), (0, 0))

    def test_wrong_keywords_and_types(self):
        cell, cache = Cell(), mc.Cache(max_items=1, max_bytes=9)
        for index, call in enumerate([
            lambda: mc.Cache(max_items=1, max_byte=1),
            lambda: mc.Cache(max_items=1, struct_size=4),
            lambda: mc.Miner(reserved=1),
            lambda: mc.Cache(max_items=1.5),
            lambda: mc.Cache(max_items=None),
            lambda: cache.put(1, 3),
            lambda: cache.put(1, "text"),
            lambda: cell.join(send=3),
            lambda: cell.join(mc.SharedServer()),
            lambda: cell.join(mc.Cmip(miner=cache)),
            lambda: cell.server.attach(mc.Par()),
            lambda: mc.Report(max_items=1).apply(cell.server, 0),
            lambda: mc.Report(max_items=1).begin(mc.Mining()),
            lambda: mc.hot_items(cache),
            lambda: copy.copy(cache),
        ]):
            with self.subTest(index):
                self.assertRaises(TypeError, call)

    def test_a_config_cannot_be_changed_later(self):
        with self.assertRaises(AttributeError):
            mc.Cache(max_items=1).max_items = 2


class Lifetimes(unittest.TestCase):
    def test_use_after_close(self):
        with mc.Cache(max_items=1) as cache:
            self.assertFalse(cache.closed)
        cache.close()
        self.assertTrue(cache.closed)
        for call in cache.__enter__, cache.stats, lambda: mc.Report(max_items=1).apply(cache, 0):
            self.assertRaisesRegex(mc.Closed, "Cache", call)

    def test_a_policy_and_its_callback_last_as_long_as_the_handle(self):
        cell, calls = Cell(), []
        policy = mc.Vp(value=lambda entry: calls.append(entry) or 1.0)
        callback, client = weakref.ref(policy.value), cell.join(policy)
        del policy
        gc.collect()
        litter = [bytearray(b"\xff" * size) for size in range(2000)]
        self.assertEqual(cell.ask(client, 1).value, b"value 1")
        client.verify()
        self.assertTrue(calls and litter)
        client.close()
        self.assertIsNone(callback())

    def test_an_unclosed_handle_is_collected(self):
        cell = Cell()
        block = weakref.ref(cell.join()._owner.block)
        del cell
        gc.collect()
        self.assertIsNone(block())

    def test_close_from_a_callback(self):
        cell, seen = Cell(), []

        def close(answer):
            client.close()
            seen.append(block())

        client = cell.join(answer=close)
        block = weakref.ref(client._owner.block)
        client.query([1, 2, 3], tag=1)
        client.cancel(1)
        self.assertIsNotNone(seen.pop(), "the memory went while the library was running")
        self.assertEqual((seen, block()), ([], None))


class Callbacks(unittest.TestCase):
    def test_an_exception_loses_no_other_answer(self):
        cell, seen = Cell(), []

        def answer(one):
            seen.append(one.id)
            if one.id != 2:
                raise KeyError(one.id)

        client = cell.join(answer=answer)
        client.query([1, 2, 3], tag=1)
        with self.assertRaises(KeyError) as caught:
            client.cancel(1)
        self.assertCountEqual(seen, [1, 2, 3])
        self.assertRegex(caught.exception.__notes__[0], "also raised KeyError")
        client.query([2])
        cell.run(45)
        self.assertEqual(seen[3:], [2])

    def test_an_exception_passes_through_nested_calls(self):
        cell = Cell()
        cell.join(answer=lambda answer: 1 / 0).query([1])
        self.assertRaises(ZeroDivisionError, cell.run, 45)

    def test_a_nested_call_does_not_get_an_earlier_exception(self):
        errors = [OSError()]
        client = Cell().join(answer=lambda _: throw(errors.pop()) if errors else client.query([9]))
        client.query([1, 2], tag=1)
        with self.assertRaises(OSError) as caught:
            client.cancel(1)
        self.assertFalse(hasattr(caught.exception, "__notes__"))
        self.assertEqual(client.stats().pending, 1)

    def test_an_exit_goes_before_other_exceptions(self):
        errors = [SystemExit(), OSError()]
        client = Cell().join(answer=lambda answer: throw(errors.pop()))
        client.query([1, 2], tag=1)
        self.assertRaises(SystemExit, client.cancel, 1)

    def test_a_failed_read_is_asked_again(self):
        results = ["text"]
        cell = Cell(read=lambda id: results.pop() if results else b"bytes")
        cell.join().query([1])
        self.assertRaises(TypeError, cell.run, 100)
        cell.run(100)
        self.assertEqual([answer.value for answer in cell.answers], [b"bytes"])

    def test_no_query_is_made_without_the_time(self):
        client = Cell().join(clock=lambda: throw(OSError()))
        self.assertRaises(OSError, client.query, [1])
        self.assertEqual(client.stats().pending, 0)

    def test_a_server_that_could_not_group_an_update_stops(self):
        cell = Cell()
        cell.server.attach(mc.Gcore(group_count=4, group=lambda id: 1 // id))
        self.assertRaises(ZeroDivisionError, cell.server.update, [0])
        self.assertRaises(mc.Closed, cell.server.poll)

    def test_an_exception_ends_a_search(self):
        miner, seen = mc.Miner(), []
        miner.add_session([1, 2, 3])
        self.assertRaises(ZeroDivisionError, miner.itemsets,
                          visit=lambda ids, support: (seen.append(ids), 1 / 0))
        self.assertEqual((len(seen), miner.itemsets()), (1, 7))

    def test_a_forbidden_call_from_a_callback_is_refused(self):
        cache = mc.Cache(max_items=2)
        cache.put(1, b"")
        self.assertRaises(mc.Busy, cache.mark_best, 1, lambda entry: cache.clear())
        self.assertRaises(TypeError, cache.mark_best, 1, lambda entry: "much")
        self.assertEqual(len(cache), 1)
        client = Cell().join(answer=lambda answer: client.poll())
        client.query([1], tag=1)
        self.assertRaises(mc.Busy, client.cancel, 1)

    def test_an_interrupt_as_a_callback_starts_is_carried_back(self):
        def interrupt(frame, event, _):
            if event == "call" and frame.f_code.co_qualname == "_Trampoline.__call__":
                raise KeyboardInterrupt

        frames = []
        server = Cell(send=frames.append).server
        sys.setprofile(interrupt)
        self.addCleanup(sys.setprofile, None)
        self.assertRaises(KeyboardInterrupt, server.poll)
        self.assertEqual((server.closed, frames), (True, []))

"""Policies written in Python, and the example of one."""
import re
import subprocess
import sys
import unittest

import mobcache as mc
from cell import ROOT, Cell, throw


class OwnPolicies(unittest.TestCase):
    def test_it_hears_of_each_step(self):
        cell, events = Cell(), []
        client = cell.join(mc.Policy(event=events.append))
        cell.run(1)
        events.clear()
        cell.ask(client, 7)
        cell.change(7, b"new")
        cell.run(5)
        self.assertEqual([(event.kind.name, event.size) for event in events if event.id == 7],
                         [("QUERY", 0), ("MISS", 0), ("ARRIVAL", 7), ("INVALIDATION", 7)])
        self.assertEqual({event.flags for event in events if event.kind == mc.EventKind.REPORT},
                         {mc.EventFlag(0), mc.EventFlag.IR})

    def test_it_takes_what_others_asked_for(self):
        cell = Cell()
        asker = cell.join()
        bystander = cell.join(mc.Policy(take=lambda id, take: id == 7))
        cell.ask(asker, 7)
        cell.ask(asker, 8)
        self.assertEqual((bystander.peek(7), bystander.peek(8)), (b"value 7", None))

    def test_it_chooses_what_to_evict_without_seeing_values(self):
        cell, values = Cell(), set()
        policy = mc.Policy(worth=lambda entry: values.add(entry.value) or entry.id)
        client = cell.join(policy, cache_items=2)
        for id in 9, 1, 5:
            cell.ask(client, id)
        self.assertEqual([id for id in (1, 5, 9) if client.peek(id)], [5, 9])
        self.assertEqual(values, {b""})

    def test_prefetch_says_when_it_is_full(self):
        cell = Cell()
        client = cell.join(max_prefetches=1)
        cell.run(1)
        self.assertEqual((client.prefetch(1), client.prefetch(2)), (True, False))
        cell.run(45)
        self.assertEqual((client.peek(1), client.peek(2)), (b"value 1", None))

    def test_its_exception_reaches_the_caller(self):
        client = Cell().join(mc.Policy(event=lambda event: throw(KeyError(event.id))))
        self.assertRaises(KeyError, client.query, [7])
        self.assertEqual(client.stats().pending, 1)

    def test_the_example_turns_misses_into_hits(self):
        said = subprocess.check_output(
            [sys.executable, "-B", "-P", ROOT / "examples/policy/predictor.py"], timeout=120)
        _, alone, predicted = map(int, re.findall(rb"\d+", said))
        self.assertEqual(alone, 0)
        self.assertGreater(predicted, 50)

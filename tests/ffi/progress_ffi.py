"""A client's contact with a server, its search, and the options of a query."""
import unittest

import mobcache as mc
from cell import SECOND, Cell


class Progress(unittest.TestCase):
    def test_stats_show_contact(self):
        cell = Cell()
        client = cell.join(period_ms=4000, max_rest_s=60, fall_back_s=mc.FALL_BACK_NEVER)
        self.assertEqual((client.stats().contact, client.stats().confirmed_at_us),
                         (mc.Contact.SEARCHING, mc.NEVER))
        cell.run(21)
        self.assertEqual(client.stats().contact, mc.Contact.IN_TOUCH)
        self.assertAlmostEqual(client.stats().confirmed_at_us, 20 * SECOND, delta=SECOND)

    def test_starting_over_drops_the_cache(self):
        cell = Cell()
        client = cell.join()
        cell.ask(client, 7)
        client.search()
        self.assertEqual(client.peek(7), b"value 7")
        client.search(mc.SearchFlag.START_OVER)
        self.assertIsNone(client.peek(7))

    def test_a_query_waits_for_its_least_stamp(self):
        cell = Cell()
        client = cell.join()
        client.query([7], min_stamp=cell.server.stats().stamp + 1)
        cell.run(45)
        self.assertEqual(cell.answers, [])
        cell.change(7, b"written")
        cell.run(45)
        self.assertEqual([answer.value for answer in cell.answers], [b"written"])

    def test_not_found_may_be_cached(self):
        cell = Cell()
        client = cell.join(flags=mc.ClientFlag.CACHE_NOT_FOUND)
        answers = [cell.ask(client, 500) for _ in range(2)]
        self.assertEqual([(answer.status, mc.AnswerFlag.MISS in answer.flags)
                          for answer in answers],
                         [(mc.Status.NOT_FOUND, True), (mc.Status.NOT_FOUND, False)])

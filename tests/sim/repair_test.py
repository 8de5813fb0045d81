"""Items of many fragments, with and without --repair."""

import unittest

from tests.sim.command import rows

IMAGE = ("--workload labels --items 1 --watch 1 --item-size 4736 --mtu 110 --no-updates "
         "--warm-up 0 --duration 600 ")
CHANGING = ("--workload labels --items 1 --watch 1 --item-size 4736 --mtu 110 --repair "
            "--update-interval 1000 --warm-up 200 --duration 3000 ")


class Repair(unittest.TestCase):
    def cost(self, options, loss):
        """The item's bytes at this loss, over those without loss or repair."""
        options += " --full-values --seed 1..3"
        lossy, clear = rows(f"{options} --loss {loss}"), rows(options.replace("--repair", ""))
        self.assertEqual({result["behind_at_end"] for result in lossy}, {0})
        return sum(r["item_bytes"] for r in lossy) / sum(r["item_bytes"] for r in clear)

    def test_an_image_reaches_100_labels_for_little_more_than_its_size(self):
        self.assertLess(self.cost(IMAGE + "--repair", 0.05), 1.35)
        self.assertLess(self.cost(IMAGE + "--repair", 0.2), 1.75)
        self.assertGreater(self.cost(IMAGE, 0.05), 2.5)

    def test_so_it_does_if_they_start_between_full_reports(self):
        self.assertLess(self.cost(IMAGE + "--repair --reports 5", 0.2), 1.75)

    def test_so_does_a_change_even_to_labels_that_lose_its_report(self):
        for publish in "", "--publish":
            self.assertLess(self.cost(CHANGING + publish, 0.05), 1.35)
            self.assertLess(self.cost(CHANGING + publish, 0.2), 1.75)

    def test_a_long_item_needs_little_more_than_one_broadcast(self):
        self.assertLess(self.cost("--workload labels --clients 1 --items 1 --watch 1 --mtu 64 "
                                  "--item-size 300000 --no-updates --warm-up 0 --duration 600 "
                                  "--repair", 0.05), 1.3)

    def test_coded_fragments_sent_up_front_serve_labels_with_no_uplink(self):
        plain, coded = rows("--workload labels --clients 20 --items 1 --watch 1 --item-size 4736 "
                            "--mtu 110 --duration 10000 --warm-up 0 --no-uplink --loss 0.2 "
                            "--repair --upfront 0,0.6")
        self.assertEqual((coded["behind_at_end"], coded["uplink_requests"]), (0, 0))
        self.assertLess(coded["mean_lag_s"], plain["mean_lag_s"] / 2)

"""`mobcache sim --status`. A label wrongly called current counts as stale, which raises."""
import unittest

from tests.sim.command import row, run

SHOP = ("--workload labels --clients 200 --items 40 --update-interval 865 --link lora-sf9 "
        "--publish --loss 0.1 ")


class Statuses(unittest.TestCase):
    def test_the_gateway_learns_of_changes_for_little_energy(self):
        quiet, telling = row(SHOP), row(SHOP + "--status 43200")
        self.assertIsNone(quiet["receipts_within_hour"])
        self.assertGreater(telling["receipts_within_hour"], 0.99)
        self.assertEqual(telling["marked_silent"], 0)
        self.assertTrue(1.05 < telling["energy_j"] / quiet["energy_j"] < 1.35)

    def test_calls_make_up_for_heavy_loss_on_a_link_that_does_not_pack(self):
        result = row("--workload labels --clients 20 --items 10 --duration 20000 --loss 0.4 "
                     "--status 3600")
        self.assertGreater(result["receipts_within_hour"], 0.99)

    def test_an_outage_of_two_heartbeats_makes_every_label_silent(self):
        result = row(SHOP + "--status 3600 --outage-at 100 --outage-time 8000 --duration 30000")
        self.assertEqual(result["marked_silent"], 1)

    def test_a_heartbeat_under_eight_intervals_makes_no_label_silent(self):
        for client in "full", "nano":
            result = row("--workload labels --clients 20 --link lora-sf9 --publish --status 600 "
                         f"--collisions no --client {client}")
            self.assertEqual(result["marked_silent"], 0)

    def test_a_status_needs_watches_and_an_uplink(self):
        for options in "--workload cao", "--workload labels --no-uplink":
            done = run(options + " --status 60")
            self.assertEqual(done.returncode, 2)
            self.assertIn("--status", done.stderr)

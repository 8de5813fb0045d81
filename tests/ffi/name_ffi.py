"""Names in Python."""
import unittest

import mobcache as mc


class Names(unittest.TestCase):
    def test_text_and_bytes_give_the_ids_of_the_manual(self):
        self.assertEqual(mc.name_id(""), 172505283356887)
        self.assertEqual(mc.name_id("sku/4006381333931/price"), 38990306488354)
        self.assertEqual(mc.name_id("é"), mc.name_id(b"\xc3\xa9"))
        self.assertEqual(mc.name_id(bytearray(b"\0\xff")), 221034937197393)

    def test_a_number_is_not_a_name(self):
        with self.assertRaises(TypeError):
            mc.name_id(7)

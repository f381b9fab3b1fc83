import unittest

from shop.prices import with_tax


class PricesTest(unittest.TestCase):
    def test_adds_a_fifth(self):
        self.assertEqual(with_tax(100), 120)

"""Each import rule must be able to fail."""
import unittest

from tests.structure import rules

BREACHES = [
    ({'mining/a.c': '', 'mining/b.h': '#include "mining/a.h"'}, {'mining/a': {'mining/b'}},
     'import each other'),
    ({'cache/a.c': '#include "client/policy.h"'}, {}, 'not below it'),
    ({'seal/a.c': '#include "client/policy.h"'}, {}, 'not below it'),
    ({'seal/a.c': ''}, {'seal/a': {'report/report'}}, 'not below it'),
    ({'seal/a.c': '#include "parts/reception/a.h"'}, {}, 'not below it'),
    ({'nano/a.c': ''}, {'nano/a': {'client/client'}}, 'not below it'),
    ({'nano/a.c': '#include "parts/link/a.h"'}, {}, 'not below it'),
    ({'nano/a.c': '#include <mobcache/watch.h>'}, {}, 'names policies'),
    ({'client/poll.c': '#include "nano/state.h"'}, {}, 'not below it'),
    ({'predict/a.c': '#include "nano/state.h"'}, {}, 'may not include'),
    ({'client/validity.c': ''}, {'client/validity': {'client/sync'}}, 'above it'),
    ({'client/poll.c': '#include <mobcache/prefetch.h>'}, {}, 'names policies'),
    ({'client/poll.c': '#include "client/roles.h"'}, {}, 'names policies'),
    ({'predict/a.c': '#include "client/state.h"'}, {}, 'may not include'),
    ({'predict/a.c': 'cache->pinned.items'}, {}, 'inside a cache'),
    ({'client/poll.c': 'client->sync.misses++;'}, {}, 'the state of sync'),
    ({'snapshot/a.c': 'client->validity.position.doubt_until = 0;'}, {}, 'the state of validity'),
    ({'client/items.c': 'want->flags |= 1;'}, {}, 'writes to a want'),
    ({'client/items.c': 'mobc_entry_set(c, e, MOBCACHE_ENTRY_VALID, 1);'}, {}, 'what is valid'),
]


class Rules(unittest.TestCase):
    def test_each_breach_is_named(self):
        for sources, calls, message in BREACHES:
            with self.subTest(message, sources=sources):
                self.assertIn(message, '\n'.join(rules.violations(sources, calls)))

    def test_reading_another_part_is_allowed(self):
        sources = {'client/poll.c': '#include "client/sync.h"\nif (client->sync.misses == 1)'}
        self.assertEqual(list(rules.violations(sources, {})), [])

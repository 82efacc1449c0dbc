import weakref

from transcoders.recent import MOST_IN_A_PERIOD, PERIOD_S, RecentCache


class Layout:
    def __init__(self, *key):
        self.key = key


def test_a_result_in_use_is_computed_once():
    cache = RecentCache(Layout)
    first = cache.at(1000, 4, "G01")
    assert first.key == (4, "G01")
    assert all(cache.at(time, 4, "G01") is first for time in range(1000, 1000 + 5 * PERIOD_S))
    assert cache.at(1000, 7, "G01").key == (7, "G01")


def test_a_result_that_is_no_longer_used_is_freed():
    cache = RecentCache(Layout)
    old = weakref.ref(cache.at(1000, "set"))
    cache.at(1000 + PERIOD_S, "risen")
    assert old() is not None
    cache.at(1000 + 2 * PERIOD_S, "risen")
    assert old() is None


def test_the_results_of_one_epoch_are_bounded():
    cache = RecentCache(Layout)
    alive = weakref.WeakSet(cache.at(1000, key) for key in range(10 * MOST_IN_A_PERIOD))
    assert MOST_IN_A_PERIOD <= len(alive) <= 2 * (MOST_IN_A_PERIOD + 1)

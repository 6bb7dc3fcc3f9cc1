import time

from geocensor.base.recent import Recent
from geocensor.base.threads import in_threads


def test_the_values_longest_unused_go_first():
    recent, made = Recent(5, len), []
    for key in ["aa", "bb", "aa", "cc", "aa", "bb"]:
        assert recent.get(key, lambda key=key: made.append(key) or key) == key
    assert made == ["aa", "bb", "cc", "bb"]


def test_threads_that_want_one_value_make_it_once():
    recent, made = Recent(1), []

    def make():
        time.sleep(0.02)
        made.append(1)
        return "value"

    assert set(in_threads(lambda _: recent.get("key", make), range(6))) == {"value"}
    assert len(made) == 1

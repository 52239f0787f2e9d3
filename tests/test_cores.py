import threading

import pytest

from pricing import cores


@pytest.fixture(autouse=True)
def several_cores(monkeypatch):
    monkeypatch.setattr(cores, "usable_cores", lambda: 4)


def test_long_columns_are_worked_on_together_and_no_thread_is_left_to_prevent_a_fork():
    before, together = set(threading.enumerate()), threading.Barrier(3, timeout=30)
    found = cores.side_by_side(lambda x: (together.wait(), x * x)[1], [3, 1, 2], rows=10**6)
    assert found == [9, 1, 4]
    assert set(threading.enumerate()) <= before


def test_the_error_is_that_of_the_first_item_though_a_later_one_failed_sooner():
    failed = threading.Event()

    def work(column):
        if column == "first":
            failed.wait(30)
        failed.set()
        raise ValueError(column)

    with pytest.raises(ValueError, match="first"):
        cores.side_by_side(work, ["first", "second"], rows=10**6)

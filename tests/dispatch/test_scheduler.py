"""The scheduler stops when it is told to, whatever it was doing."""

import pytest

from workers import scheduler


def test_a_stop_that_breaks_a_query_is_still_a_stop(database, monkeypatch):
    def interrupted(_):
        try:
            raise SystemExit(0)
        finally:
            raise OSError("the connection is in the middle of a command")

    monkeypatch.setattr(scheduler, "scheduler_round", interrupted)
    with pytest.raises(SystemExit):
        scheduler._round(database)

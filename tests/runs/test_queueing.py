"""Whose turn it is, and the reason that a waiting run gives."""

from dataclasses import replace

import pytest

from pricing.runs import jobs
from pricing.runs.execution import Executor
from pricing.runs.queueing import held_up_small_run, jobs_in_turn, next_for_a_lane, waiting_reason
from pricing.runs.sweep import sweep
from pricing.store import services
from pricing.store.runs import find_run
from tests.support import sql
from tests.support.portfolios import execute, queue

SMALL = {"pricing": {"methods": ["evpp"]}}
HEAVY = SMALL | {"total": {"method": "parametric", "refit": True}}


def ask(database, question, *arguments):
    with database.reading() as session:
        return question(session, *arguments)


def reason(database, run):
    with database.reading() as session:
        return waiting_reason(session, database.settings, find_run(session, run))


@pytest.mark.slow
def test_a_run_that_has_used_little_goes_before_an_older_one(either_database, spec_file):
    database = either_database
    heavy, small = queue(database, spec_file, **HEAVY), queue(database, spec_file, **SMALL)
    assert ask(database, jobs_in_turn) == []
    messages, executor = sweep(database, 0), Executor(database)
    assert ask(database, jobs_in_turn) == messages
    messages[:1] = executor.execute_next()
    sql.change(database, f"UPDATE jobs SET seconds = 99 WHERE run_id = {heavy} AND attempt = 0")
    while sql.value(database, f"SELECT status FROM runs WHERE id = {small}") != "succeeded":
        assert len(messages) == len(ask(database, jobs_in_turn))
        messages[:1] = executor.execute_next()
    assert sql.value(database, f"SELECT sum(attempt) FROM jobs WHERE run_id = {heavy}") == 1


@pytest.mark.slow
def test_only_a_small_run_that_has_waited_gets_the_spare_process(database, spec_file):
    *_, small = [queue(database, spec_file, **size) for size in (HEAVY, HEAVY, SMALL)]
    first, *_, last = sweep(database, 0)
    sql.change(database, "UPDATE jobs SET sent_at = sent_at - 100")
    assert ask(database, held_up_small_run, 50) is None
    jobs.claim(database, first)
    assert [ask(database, held_up_small_run, seconds) for seconds in (50, 5000)] == [small, None]
    jobs.claim(database, last)
    assert ask(database, held_up_small_run, 50) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("in_hand", "expected"), [([], 1), ([1], 3), ([1, 3], 4), ([1, 3, 4], None), ([3, 4], 1)]
)
def test_the_web_service_takes_one_heavy_run_and_two_small_ones(
    database, spec_file, in_hand, expected
):
    for size in (HEAVY, HEAVY, SMALL, SMALL, SMALL):
        queue(database, spec_file, **size)
    assert ask(database, next_for_a_lane, in_hand) == expected


@pytest.mark.slow
def test_a_waiting_run_says_why(either_database, spec_file):
    database = either_database
    first, second = (queue(database, spec_file, **SMALL) for _ in range(2))
    assert reason(database, first) == "There is no broker, so nothing runs until `pricing wait 1`."
    services.announce(database, "web")
    assert reason(database, first) == "The web service is about to start motor@1."
    database.settings = replace(database.settings, broker_url="redis://127.0.0.1:1")
    assert "No worker is listening for motor@1" in reason(database, first)
    services.announce(database, "worker")
    assert "No worker has taken up motor@1 yet" in reason(database, first)
    attempt = jobs.claim(database, sweep(database, 0)[0])
    assert reason(database, first) is None
    assert "the workers are busy with motor@1" in reason(database, second)
    sql.change(database, "UPDATE jobs SET lease_until = 0 WHERE status = 'running'")
    assert "went silent" in reason(database, first)
    jobs.abandon(database, attempt, "no memory", passing=True)
    sql.change(database, "UPDATE jobs SET not_before = not_before + 1000")
    assert "tried again, after this fault: no memory" in reason(database, first)
    execute(database, second)
    assert reason(database, second) is None

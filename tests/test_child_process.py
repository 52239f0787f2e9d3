"""Work in a child process: its answer, its errors and its limits."""

import os
import time
from dataclasses import replace

import pytest

from pricing.child_process import FOR_A_FILE, in_child
from pricing.errors import InputError, InternalError, NotFoundError
from pricing.store.runs import find_run
from pricing.web.statuses import status_of

pytestmark = pytest.mark.slow


def chatter(_, answer):
    print("noise")
    return answer, os.getpid()


def look_up(database):
    with database.reading() as session:
        find_run(session, 7)


def hoard(_):
    return len(bytearray(3 * 1024**3))


def crash(_):
    os.abort()


def blunder(_):
    return {}["column"]


def dawdle(_):
    time.sleep(60)


def test_answers_and_errors_come_back_from_another_process(database):
    answer, process = in_child(FOR_A_FILE, chatter, database, {"é": 1})
    assert (answer, process != os.getpid()) == ({"é": 1}, True)
    with pytest.raises(NotFoundError, match="there is no run 7"):
        in_child(FOR_A_FILE, look_up, database)


@pytest.mark.parametrize(
    ("work", "seconds", "message"),
    [(hoard, 60, "more memory than 2 GB"), (dawdle, 1, "over 1 seconds")],
)
def test_a_child_past_its_limits_is_a_plain_refusal(database, work, seconds, message):
    with pytest.raises(InputError, match=message):
        in_child(replace(FOR_A_FILE, seconds=seconds), work, database)


@pytest.mark.parametrize(("work", "logged"), [(blunder, "KeyError: 'column'"), (crash, "status")])
def test_a_fault_of_ours_is_not_blamed_on_the_file(database, caplog, work, logged):
    with pytest.raises(InternalError, match="fault in pricing itself") as raised:
        in_child(FOR_A_FILE, work, database)
    assert status_of(raised.value) == 500
    assert logged in caplog.text

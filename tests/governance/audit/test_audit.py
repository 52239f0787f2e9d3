"""What the audit chain finds."""

import pytest

from pricing.governance.audit.checking import verify_trail
from pricing.governance.audit.entries import list_entries
from pricing.governance.review import decisions
from tests.support import sql, team
from tests.support.portfolios import stored_run


def verify(database, kept=None):
    with database.reading() as session:
        return verify_trail(session, kept)


@pytest.fixture
def history(database, spec_file):
    team.add_team(database)
    team.published_run(database, spec_file)
    decisions.comment(database, team.ANALYST, "1", "Live from today.")
    return verify(database)


@pytest.mark.slow
def test_each_action_is_recorded_with_its_actor(database, history):
    with database.reading() as session:
        entries = list_entries(session, "motor@1")
    assert [(entry.actor, entry.action) for entry in entries][::-1] == [
        ("analyst", "run"),
        ("analyst", "submit"),
        ("reviewer", "approve"),
        ("reviewer", "publish"),
        ("analyst", "comment"),
    ]
    assert (history.verified, history.head) == (True, entries[0].hash)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "statements", "problem"),
    [
        (
            "audit_entries",
            ["UPDATE audit_entries SET actor = 'viewer' WHERE sequence = 3"],
            "3 was altered",
        ),
        (
            "audit_entries",
            ["UPDATE audit_entries SET details = '[' WHERE sequence = 8"],
            "8 was altered",
        ),
        ("audit_entries", ["DELETE FROM audit_entries WHERE sequence = 3"], "missing"),
        ("audit_entries", ["DELETE FROM audit_entries WHERE sequence = 11"], "not at its head"),
        (
            "audit_entries",
            [
                f"UPDATE audit_entries SET sequence = {to} WHERE sequence = {at}"
                for at, to in ((2, 99), (3, 2), (99, 3))
            ],
            "does not follow",
        ),
        (
            "decisions",
            ["UPDATE decisions SET decided_by = 'admin'"],
            "'approve motor@1' is not in the trail",
        ),
        ("decisions", ["UPDATE decisions SET created_at = '2019-01-01 00:00:00'"], "'approve"),
        ("runs", ["UPDATE runs SET author = 'viewer'"], "'run motor@1'"),
        ("comments", ["UPDATE comments SET text = 'Fine.'"], "'comment motor@1'"),
        ("publications", ["DELETE FROM publications"], "only in the trail"),
    ],
)
def test_tampering_is_found(database, history, table, statements, problem):
    sql.tamper(database, table, *statements)
    found = verify(database)
    assert not found.verified
    assert problem in " ".join(found.problems)


@pytest.mark.slow
def test_only_a_kept_hash_shows_an_end_that_was_cut_with_care(database, history):
    tenth = "SELECT sequence, hash FROM audit_entries WHERE sequence = 10"
    head = f"UPDATE audit_head SET (sequence, hash) = ({tenth})"
    assert verify(database, history.head).verified
    sql.tamper(database, "audit_entries", "DELETE FROM audit_entries WHERE sequence = 11", head)
    sql.tamper(database, "comments", "DELETE FROM comments")
    assert verify(database).verified
    assert not verify(database, history.head).verified


@pytest.mark.slow
def test_an_action_whose_entry_fails_did_not_happen(either_database, spec_file, monkeypatch):
    run = stored_run(either_database, spec_file, pricing={"methods": ["evpp"]})["run"]

    def failing(session, *_, **__):
        session.flush()
        raise RuntimeError

    monkeypatch.setattr(decisions, "record", failing)
    with pytest.raises(RuntimeError):
        decisions.submit(either_database, team.ANALYST, run, "evpp")
    assert sql.value(either_database, "SELECT count(*) FROM submissions") == 0

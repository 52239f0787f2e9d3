"""Users, tokens and sessions."""

from datetime import timedelta

import pytest

from pricing.errors import ConflictError, InputError, NotPermittedError, NotSignedInError
from pricing.governance.access import tokens, users
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.access.sign_in import ThrottledError, sign_in
from pricing.governance.access.tokens import authenticate
from tests.support import sql
from tests.support.team import ADMIN, ANALYST, PASSWORD, add_team


def test_only_the_first_user_needs_no_permission_and_is_an_admin(database):
    assert users.add_user(database, SOLE_OPERATOR, "admin", "viewer").role == "admin"
    with pytest.raises(NotPermittedError):
        users.add_user(database, SOLE_OPERATOR, "other", "admin")
    with pytest.raises(ConflictError):
        users.add_user(database, ADMIN, "Admin", "viewer")
    with pytest.raises(InputError):
        users.add_user(database, ADMIN, "аdmin", "viewer")
    for change in ({"role": "viewer"}, {"disabled": True}):
        with pytest.raises(ConflictError, match="last admin"):
            users.change_user(database, ADMIN, "admin", **change)


def test_tokens_are_hashed_and_revocable(database):
    token = add_team(database)["analyst"]
    users.set_password(database, ANALYST, "analyst", PASSWORD)
    stored = str(
        [
            sql.rows(database, f"SELECT * FROM {name}")
            for name in ("users", "tokens", "audit_entries")
        ]
    )
    assert "$argon2id$" in stored
    assert token not in stored
    assert PASSWORD not in stored
    assert authenticate(database, token, "api") == ANALYST
    with pytest.raises(NotPermittedError):
        users.replace_token(database, ANALYST, "admin")
    fresh = users.replace_token(database, ANALYST, "analyst").token
    assert authenticate(database, fresh, "api") == ANALYST
    for refused, kind in ((token, "api"), (fresh, "session"), (None, "api")):
        with pytest.raises(NotSignedInError):
            authenticate(database, refused, kind)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["expiry", "disabling", "new password"])
def test_a_session_ends(database, monkeypatch, ending):
    add_team(database)
    users.set_password(database, ADMIN, "analyst", PASSWORD)
    session = sign_in(database, "Analyst", PASSWORD, "here")
    assert authenticate(database, session, "session") == ANALYST
    if ending == "expiry":
        later = tokens.now() + timedelta(hours=8, seconds=1)
        monkeypatch.setattr(tokens, "now", lambda: later)
    elif ending == "disabling":
        users.change_user(database, ADMIN, "analyst", disabled=True)
        users.change_user(database, ADMIN, "analyst", disabled=False)
    else:
        users.set_password(database, ADMIN, "analyst", PASSWORD + "!")
    with pytest.raises(NotSignedInError):
        authenticate(database, session, "session")


@pytest.mark.slow
def test_guesses_are_throttled_for_a_while(database):
    add_team(database)
    users.set_password(database, ADMIN, "analyst", PASSWORD)
    for name in ["viewer", "nobody", *["analyst"] * 5]:
        with pytest.raises(NotSignedInError, match="name or password"):
            sign_in(database, name, "", "here")
    with pytest.raises(ThrottledError):
        sign_in(database, "analyst", PASSWORD, "elsewhere")
    sql.change(database, "UPDATE sign_in_attempts SET created_at = '2020-01-01 00:00:00'")
    assert sign_in(database, "analyst", PASSWORD, "here")

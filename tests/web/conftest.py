"""The app, with a user of each role."""

import pickle

import pytest
from fastapi.testclient import TestClient

from pricing import child_process
from pricing.governance.access.tokens import issue_token
from pricing.governance.access.users import user_named
from pricing.web.app import create_app
from pricing.web.pages.visit import SESSION_COOKIE, form_token
from tests.support.team import add_team


@pytest.fixture(autouse=True)
def pages_start_no_children(request, monkeypatch):
    """Each takes seconds to start, so only the tests that are marked for it have real ones."""

    def answer(_, task):
        return pickle.dumps(child_process._perform(*pickle.loads(task)))

    if not request.node.get_closest_marker("real_children"):
        monkeypatch.setattr(child_process, "_answer_of_child", answer)


@pytest.fixture
def app(database):
    return create_app(database)


@pytest.fixture
def client_of(app, database):
    """A client that is signed in to both the API and the pages, with its form token as `csrf`."""
    add_team(database)

    def client(name):
        found = TestClient(app, follow_redirects=False)
        found.csrf = form_token("")
        if name:
            with database.writing() as session:
                user = user_named(session, name)
                token, cookie = (issue_token(session, user, kind) for kind in ("api", "session"))
            found.headers["Authorization"] = f"Bearer {token}"
            found.cookies[SESSION_COOKIE], found.csrf = cookie, form_token(cookie)
        return found

    return client

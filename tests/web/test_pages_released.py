"""What the last release stored, on today's pages."""

import gzip
import threading
from pathlib import Path
from urllib.parse import urljoin

import pytest
from fastapi.testclient import TestClient

from pricing.reporting import report
from pricing.settings import Settings
from pricing.store.database import Database
from pricing.store.schema import upgrade
from pricing.web.app import create_app
from pricing.web.pages import old_digests
from tests.support.pages import Page
from tests.support.servers import eventually
from tests.support.team import PASSWORD

STORED = Path(__file__).parents[1] / "fixtures" / "release-0.1.0.db.gz"
NOT_FOLLOWED = ("/export", "/report", "sort=", "verify=", "/runs/1?part=")


@pytest.fixture
def first(tmp_path):
    """The page that the admin sees on signing in."""
    (tmp_path / "old.db").write_bytes(gzip.decompress(STORED.read_bytes()))
    upgrade(database := Database(Settings(f"sqlite:///{tmp_path}/old.db")))
    client = TestClient(create_app(database))
    yield Page.at(client, "/").press("Sign in", {"name": "admin", "password": PASSWORD})
    database.close()


@pytest.mark.slow
def test_every_link_leads_to_a_page(first):
    seen, unread = {first.address: first}, [first]
    while unread:
        page = unread.pop()
        assert page.status == 200, (page.address, page.text)
        for link in page.links.values():
            address = urljoin(page.address, link).split("#")[0]
            if address not in seen and not any(words in address for words in NOT_FOLLOWED):
                seen[address] = Page.at(first.client, address)
                unread.append(seen[address])
    review = seen[urljoin(first.address, "/runs/2/review")]
    assert "against motor@1 (tsqr)" in review.text
    assert "Approved by reviewer." in review.text
    again = review.follow("Run again with changes").press("Start the run", {"data.trend": "1.1"})
    assert again.address.endswith("/runs/3")


@pytest.mark.slow
def test_a_large_runs_classes_are_loaded_once_and_no_page_waits(first, monkeypatch):
    expected, may_finish, loads = first.follow("motor@2").text, threading.Event(), []

    def slowly(_, work, *arguments):
        loads.append(may_finish.wait(60))
        return work(*arguments)

    monkeypatch.setattr(old_digests, "are_small", lambda *_: False)
    monkeypatch.setattr(old_digests, "in_child_if_large", slowly)
    monkeypatch.setattr(report, "load_digest", None)
    assert "being prepared" in first.follow("motor@2").text
    may_finish.set()
    eventually(lambda: first.follow("motor@2").text == expected, "the paper")
    assert (first.follow("motor@2").follow("Data").status, loads) == (200, [True])

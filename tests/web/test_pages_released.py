"""What the last release stored, on today's pages."""

import gzip
from pathlib import Path
from urllib.parse import urljoin

import pytest
from fastapi.testclient import TestClient

from pricing.settings import Settings
from pricing.store.database import Database
from pricing.store.schema import upgrade
from pricing.web.app import create_app
from tests.support.pages import Page
from tests.support.team import PASSWORD

STORED = Path(__file__).parents[1] / "fixtures" / "release-0.1.0.db.gz"
NOT_FOLLOWED = ("/export", "/report", "sort=", "verify=", "/runs/1?part=")


@pytest.mark.slow
def test_every_link_leads_to_a_page(tmp_path):
    (tmp_path / "old.db").write_bytes(gzip.decompress(STORED.read_bytes()))
    upgrade(database := Database(Settings(f"sqlite:///{tmp_path}/old.db")))
    client = TestClient(create_app(database))
    first = Page.at(client, "/").press("Sign in", {"name": "admin", "password": PASSWORD})
    seen, unread = {first.address: first}, [first]
    while unread:
        page = unread.pop()
        assert page.status == 200, (page.address, page.text)
        for link in page.links.values():
            address = urljoin(page.address, link).split("#")[0]
            if address not in seen and not any(words in address for words in NOT_FOLLOWED):
                seen[address] = Page.at(client, address)
                unread.append(seen[address])
    review = seen[urljoin(first.address, "/runs/2/review")]
    assert "against motor@1 (tsqr)" in review.text
    assert "Approved by reviewer." in review.text
    again = review.follow("Run again with changes").press("Start the run", {"data.trend": "1.1"})
    assert again.address.endswith("/runs/3")
    database.close()

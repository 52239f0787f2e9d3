"""A stored run as JSON."""

from pricing.reporting.listings.runs import overview
from pricing.runs.creation import create_failed_run
from pricing.spec.loading import load_spec
from tests.support.portfolios import document, queue


def test_a_run_that_could_not_read_its_data_has_every_field_and_can_be_shown(database, spec_file):
    with database.writing() as session:
        create_failed_run(session, database.settings, load_spec(spec_file), None, "no such file")
    failed, queued = document(database, 1), document(database, queue(database, spec_file))
    assert failed.keys() == queued.keys()
    assert overview(failed).rows == [["Jobs done", "0 of 0"]]

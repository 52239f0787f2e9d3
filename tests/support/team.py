"""One user of each role, and a second reviewer. Each is named after the role."""

from datetime import datetime

from pricing.governance.access.roles import SOLE_OPERATOR, Actor
from pricing.governance.access.users import add_user
from pricing.governance.review import decisions, publication
from tests.support.portfolios import stored_run

ADMIN, REVIEWER = Actor("admin", "admin"), Actor("reviewer", "reviewer")
ANALYST, VIEWER = Actor("analyst", "analyst"), Actor("viewer", "viewer")
SECOND_REVIEWER = Actor("second-reviewer", "reviewer")
QUOTER = Actor("quoter", "quoter")
PASSWORD = "a password for tests"


def today():
    """A new database takes this machine's time zone."""
    return datetime.now().astimezone().date()


def add_team(database, password=None):
    """Their tokens, by name."""
    return {
        user.name: add_user(
            database, SOLE_OPERATOR if user is ADMIN else ADMIN, user.name, user.role, password
        ).token
        for user in (ADMIN, REVIEWER, SECOND_REVIEWER, ANALYST, VIEWER, QUOTER)
    }


def approved_run(database, spec_file, method="evpp", **sections):
    sections.setdefault("pricing", {"methods": [method]})
    run = stored_run(database, spec_file, ANALYST, **sections)
    decisions.submit(database, ANALYST, run["run"], method)
    decisions.approve(database, REVIEWER, run["run"])
    return run


def published_run(database, spec_file, effective=None, method="evpp", **sections):
    run = approved_run(database, spec_file, method, **sections)
    publication.publish(database, REVIEWER, run["run"], effective or today())
    return run

"""What a quote keeps, erasing it, and ids after a restore."""

import gzip
import json
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy.exc import IntegrityError

from pricing.errors import InputError, NotFoundError, NotPermittedError
from pricing.governance.audit.checking import verify_trail
from pricing.governance.audit.entries import list_entries
from pricing.governance.quoting.forgetting import forget
from pricing.governance.quoting.tracing import QuoteSelection, find_quote, list_quotes
from pricing.governance.review.policy import set_policy
from pricing.settings import Settings
from pricing.store import schema
from pricing.store.database import Database
from tests.governance.review.test_corrections import problems
from tests.governance.review.test_review import day, quoted
from tests.store.test_released_databases import FIXTURES, copy_to
from tests.support import covers, sql
from tests.support.team import ADMIN, REVIEWER, VIEWER, add_team, published_run

RATED = {"driver_age": "60+", "vehicle": "family"}
CUSTOMER = RATED | {"account": "XX00-SECRET-0001"}


def kept(database, quote_id):
    with database.reading() as session:
        return find_quote(session, VIEWER, quote_id)


def on_disk(database):
    file = Path(database.engine.url.database)
    return b"".join(part.read_bytes() for part in file.parent.glob(f"{file.name}*"))


@pytest.mark.slow
def test_unused_columns_are_erased_and_the_trail_still_verifies(either_database, spec_file):
    database, file = either_database, spec_file.parent / "new.csv"
    add_team(database)
    published_run(database, spec_file)
    file.write_text(f"{','.join(CUSTOMER)}\n{','.join(CUSTOMER.values())}\n")
    ids = [quoted(database, day(0), source).id for source in ([CUSTOMER], file, [RATED])]
    before = [kept(database, each) for each in ids]
    assert [quote.inputs for quote in before] == [[CUSTOMER], [CUSTOMER], [RATED]]
    with pytest.raises(NotPermittedError):
        forget(database, REVIEWER, ids[0])
    with pytest.raises(InputError, match="say what to forget"):
        forget(database, ADMIN)
    assert forget(database, ADMIN, before=day(0)).quotes == 0
    assert forget(database, ADMIN, ids[0]).quotes == 1
    assert kept(database, ids[1]).inputs == [CUSTOMER]
    assert forget(database, ADMIN, before=day(1)).quotes == 1
    set_policy(database, ADMIN, discard_unused_columns=True)
    ids.append(quoted(database, day(0), [CUSTOMER]).id)
    after = [kept(database, each) for each in ids]
    assert [(x.inputs, x.erased_columns) for x in after] == [([RATED], n) for n in (1, 1, 0, 1)]
    assert [quote.quotes for quote in after[:3]] == [quote.quotes for quote in before]
    assert problems(database) == []
    if database.engine.name == "sqlite":
        assert b"SECRET" not in on_disk(database)
    for statement in ("UPDATE quotes SET request = '{}'", "UPDATE quotes SET answer = '{}'"):
        with pytest.raises(IntegrityError, match="cannot be changed"):
            sql.change(database, statement)


@pytest.mark.slow
def test_what_is_left_gives_the_same_premiums_with_covers_units_and_caps(database, tmp_path):
    add_team(database)
    damage = 'claims_where = { cover = "damage" }'
    spec = covers.write_spec(tmp_path, covers.SPEC.replace(damage, f'{damage}, units = "value"'))
    policies = covers.frames()[0].assign(value=lambda book: 10_000 + 1000 * (book.policy % 9))
    policies.to_csv(tmp_path / "policies.csv", index=False)
    published_run(database, spec, method="table", compare={"folds": 0})
    first = quoted(database, day(0), policies[:30].to_dict("records"))
    forget(database, ADMIN, first.id)
    left = kept(database, first.id).inputs
    assert {"value", "has_glass", "current_premium"} <= left[0].keys()
    assert "policy" not in left[0]
    assert quoted(database, day(0), left).quotes(False) == first.quotes(False)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_a_quote_of_the_last_release_is_found_and_erased_too(engine, tmp_path, request):
    content, expected = (
        gzip.decompress((FIXTURES / f"release-0.2.0.{kind}.gz").read_bytes())
        for kind in ("db", "json")
    )
    (tmp_path / "old.db").write_bytes(content)
    database, expected = Database(Settings(f"sqlite:///{tmp_path}/old.db")), json.loads(expected)
    if engine == "postgresql":
        served = Settings(request.getfixturevalue("postgresql").new_database())
        database = copy_to(Database(served), database)
    schema.upgrade(database)
    old = expected["sold"]["quote"]
    with database.reading() as session:
        [entry] = list_entries(session, "renewal@1", action="quote")
        [listed] = list_quotes(session, VIEWER, QuoteSelection("renewal@1"))
    assert entry.details == {"quote": old["id"], "on": old["on"], "policies": 20}
    assert listed.gross_premium == pytest.approx(sum(x["gross_premium"] for x in old["quotes"]))
    assert [forget(database, ADMIN, old["id"]).quotes for _ in range(2)] == [1, 0]
    now = kept(database, old["id"])
    assert now.erased_columns == len(old["inputs"][0]) - len(now.inputs[0]) > 0
    assert now.inputs[0].items() < old["inputs"][0].items()
    assert now.quotes == old["quotes"]
    with database.reading() as session:
        assert verify_trail(session, expected["head"]).problems == []
    sql.change(database, "UPDATE quotes SET request = replace(request, '1', '2')")
    assert "was altered" in problems(database)[0]
    database.close()


def check_after_a_restore(database, lost_id, lost_head):
    with database.reading() as session:
        found = verify_trail(session, lost_head)
    assert (found.verified, found.outcome) == (False, "incomplete")
    assert "backup" in found.problems[0]
    first, second = (quoted(database, day(0), [RATED]).id for _ in range(2))
    assert lost_id < first == second - 1
    with pytest.raises(NotFoundError, match="restored from a backup"):
        kept(database, lost_id)
    assert problems(database) == []


def quote_and_head(database):
    quote_id = quoted(database, day(0), [RATED]).id
    with database.reading() as session:
        return quote_id, verify_trail(session).head


@pytest.mark.parametrize(
    ("quotes", "target"), [(1, "pricing.db"), (0, "pricing.db"), (0, "new.db")]
)
@pytest.mark.slow
def test_no_id_is_given_again_after_a_restore(database, spec_file, tmp_path, quotes, target):
    add_team(database)
    published_run(database, spec_file)
    assert [quoted(database, day(0), [RATED]).id for _ in range(quotes)] == [1] * quotes
    database.close()
    shutil.copyfile(tmp_path / "pricing.db", tmp_path / "backup")
    lost = quote_and_head(database)
    assert lost[0] == quotes + 1
    database.close()
    shutil.copyfile(tmp_path / "backup", tmp_path / target)
    with closing(Database(Settings(f"sqlite:///{tmp_path / target}"))) as restored:
        check_after_a_restore(restored, *lost)


def test_nor_after_a_dump_is_restored(postgresql, spec_file):
    urls = postgresql.new_database(), postgresql.new_database()
    with closing(schema.open_database(Settings(urls[0]))) as database:
        add_team(database)
        published_run(database, spec_file)
        assert quote_and_head(database)[0] == 1
        programs = Path(postgresql.binaries())
        dump = subprocess.check_output([programs / "pg_dump", "--format=custom", urls[0]])
        lost = quote_and_head(database)
    subprocess.run([programs / "pg_restore", f"--dbname={urls[1]}"], input=dump, check=True)
    with closing(Database(Settings(urls[1]))) as restored:
        check_after_a_restore(restored, *lost)

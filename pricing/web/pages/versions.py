"""In a few words, how each run differs from the version before it."""

from sqlalchemy import select
from sqlalchemy.orm import Session, aliased

from pricing.notices import listed
from pricing.records import Document
from pricing.runs.comparing.difference import flat_keys
from pricing.spec.data import SAVING_KEYS
from pricing.spec.sections import Spec
from pricing.store.tables.runs import RunRow


def changes_from_last_version(session: Session, run_ids: list[int]) -> dict[int, str]:
    """By run id. A first version has no entry."""
    earlier = aliased(RunRow)
    follows = (earlier.name == RunRow.name) & (earlier.version == RunRow.version - 1)
    pairs = select(RunRow, earlier).join(earlier, follows).where(RunRow.id.in_(run_ids))
    return {run.id: _changes(last, run) for run, last in session.execute(pairs)}


def pricing_keys(run: RunRow) -> Document:
    """The spec under dotted keys, with its portfolio in place of its files."""
    spec = Spec.model_validate(run.spec).stored()
    of_files = {"policies", "claims", *SAVING_KEYS}
    spec["data"] = {key: x for key, x in spec["data"].items() if key not in of_files}
    return flat_keys(spec | {"data": spec["data"] | {"portfolio": run.portfolio_id}})


def _changes(last: RunRow, run: RunRow) -> str:
    before, after = pricing_keys(last), pricing_keys(run)
    whole = {"data.portfolio": "the data"}
    sections = last.spec.keys() ^ run.spec.keys()
    names = [
        section if (section := key.split(".")[0]) in sections else ".".join(key.split(".")[:2])
        for key in before | after
        if before.get(key) != after.get(key)
    ]
    changed = listed(list(dict.fromkeys(whole.get(name, name) for name in names)), 5)
    return (
        f"Differs from @{last.version} in {changed}" if changed else f"The same as @{last.version}"
    )

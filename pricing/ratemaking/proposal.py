"""A spec for an unknown file: a guess at its columns, put through the checks that a run makes."""

from pricing.errors import InputError
from pricing.notices import Notice
from pricing.portfolio.guess import Guess
from pricing.portfolio.guessing import guess_columns
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.plan import build_experience, check
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.spec.data import FileFormat
from pricing.spec.loading import validate
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source

WILL_STOP = "A run will stop here: "


def propose_spec(
    policies: Source, claims: "Source | None", options: FileFormat, amount: str | None = None
) -> Guess:
    """Its doubts end with what would stop a run of it, or else with that run's serious warnings."""
    guess = guess_columns(policies, claims, options, amount)
    markers = validate(FileFormat, {"missing": guess.data.get("missing", [])}, "the proposal")
    if options.missing:
        guess.data["missing"] = options.with_markers_of(markers).missing
    if "amount" not in guess.data or (claims is not None and "key" not in guess.data):
        return guess
    if not guess.is_of_whole_files:
        guess.doubts.append("Only a sample of the rows was seen, so a run may find more to check.")
        return guess
    try:
        notices = _notices_of_a_run(guess, policies, claims, options)
    except InputError as error:
        guess.doubts.append(f"{WILL_STOP}{error}")
    else:
        guess.doubts += [notice.message for notice in notices if notice.severity == "serious"]
    return guess


def _notices_of_a_run(
    guess: Guess, policies: Source, claims: "Source | None", options: FileFormat
) -> list[Notice]:
    sections = guess.sections()
    sections["data"] = options.model_dump(exclude_none=True) | sections["data"]
    spec = resolve_methods(validate(Spec, {"name": "proposal", **sections}, "the proposal"))
    read = read_portfolio(spec, policies, claims)
    return read.notices + check(build_experience(read.portfolio, spec, read.source_rows))

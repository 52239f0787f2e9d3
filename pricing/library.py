"""Pricing and tail measures on a DataFrame, with no database."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pricing.portfolio.losses import read_losses
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.plan import check
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.ratemaking.result import Result
from pricing.spec.data import FileFormat
from pricing.spec.loading import validate
from pricing.spec.sections import Spec

if TYPE_CHECKING:
    import pandas as pd

Section = Mapping[str, Any] | None


def price(
    policies: "pd.DataFrame",
    *,
    amount: str | Sequence[str],
    factors: Sequence[str],
    exposure: str | None = None,
    claims: "pd.DataFrame | None" = None,
    data: Section = None,
    model: Section = None,
    total: Section = None,
    pricing: Section = None,
    tail: Section = None,
    compare: Section = None,
    table: Section = None,
    commercial: Section = None,
) -> Result:
    """Price a portfolio. `data` to `commercial` take the keys of the spec's sections."""
    columns = {"amount": amount if isinstance(amount, str) else [*amount]} | (
        {"exposure": exposure} if exposure else {}
    )
    document = {
        "name": "library",
        "data": {**(data or {}), **columns},
        "model": {**(model or {}), "factors": factors if isinstance(factors, str) else [*factors]},
        "total": dict(total or {}),
        "pricing": dict(pricing or {}),
        "tail": dict(tail or {}),
        "compare": dict(compare or {}),
        "table": None if table is None else dict(table),
        "commercial": None if commercial is None else dict(commercial),
    }
    spec = resolve_methods(validate(Spec, document, "price()"))
    read = read_portfolio(spec, policies, claims)
    experience = Experience.of(read.portfolio, spec, read.source_rows)
    return Result.of(experience, read.notices + check(experience))


def tail_measures(
    losses: "pd.DataFrame",
    *,
    amount: str,
    by: str | None = None,
    levels: Sequence[float] = (0.995,),
    gammas: Sequence[float] = (0.8,),
    replicates: int = 200,
    seed: int = 0,
) -> dict[str, Any]:
    """The tail measures of the positive amounts, as `pricing tail --json` gives them."""
    from pricing.ratemaking.tail_analysis import TailSample, check_tail_options, tail_document

    check_tail_options(levels, gammas, replicates)
    groups, notices = read_losses(losses, amount, by, FileFormat())
    samples = [TailSample(group, values) for group, values in groups.items()]
    return tail_document(samples, levels, gammas, replicates, seed, notices)

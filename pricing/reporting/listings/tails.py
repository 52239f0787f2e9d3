"""Tail measures as tables, from their JSON result."""

from collections.abc import Iterator

from pricing.records import Document
from pricing.reporting.listings.listing import Listing, figure


def tail_listings(found: Document) -> Iterator[Listing]:
    """For each group: its measures, its fits and its CTE-minimising premiums."""
    for group in found["groups"]:
        name = "All losses" if group["group"] is None else f"Group {group['group']}"
        yield _measures(f"{name}: {group['count']:,} losses, mean {figure(group['mean'])}", group)
        yield _fits(f"{name}: fitted distributions", group)
        rows = [
            [f"{level['level']:g}", f"{cte['gamma']:g}", cte["estimator"]]
            + [figure(cte[key], ",.3f") for key in ("premium", "var", "cte", "midpoint_premium")]
            for level in group["levels"]
            for cte in level["cte"]
        ]
        headings = ["Level", "γ", "From", "Premium", "Its VaR", "Its CTE", "Midpoint"]
        yield Listing(f"{name}: CTE-minimising premium", headings, rows, labels=3)


def _measures(title: str, group: Document) -> Listing:
    rows = []
    for level in group["levels"]:
        for name, value in level["var"].items():
            spread = level["bootstrap"].get(name, {})
            if value is not None:
                rows.append(
                    [f"{level['level']:g}", name.replace("_", " "), figure(value, ",.3f")]
                    + [figure(x, ",.3f") for x in (level["tvar"][name], spread.get("mean"))]
                    + [figure(spread.get("coefficient_of_variation"), ".1%")]
                    + [figure(level["price"][name]), figure(level["var_ratio"][name])]
                )
    headings = ["Level", "Estimator", "VaR", "TVaR", "Bootstrap", "CV", "Price", "Ratio"]
    note = "Price is mean + (1 − level) · VaR. Ratio is the VaR over the first group's."
    return Listing(title, headings, rows, 2, note)


def _fits(title: str, group: Document) -> Listing:
    rows = []
    for name in ("composite", "lognormal", "lomax"):
        if fit := group[name]:
            errors = fit["standard_errors"].items()
            estimates = ", ".join(
                f"{key} {fit[key]:.5g} ({figure(se, '.3g')})" for key, se in errors
            )
            rows.append([name, estimates, figure(fit["aic"])])
    return Listing(title, ["Distribution", "Estimates (standard errors)", "AIC"], rows, labels=2)

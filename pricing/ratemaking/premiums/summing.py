"""A whole policy's risk premium by one method: the sum over the covers that it holds."""

from collections.abc import Mapping

from pricing.estimators.arrays import Floats
from pricing.notices import Notice, listed
from pricing.ratemaking.experience.whole import WholeExperience
from pricing.ratemaking.premiums.allocation import Allocation, MethodSummary
from pricing.ratemaking.premiums.balancing import TOLERANCE
from pricing.ratemaking.premiums.concentration import concentration_index
from pricing.spec.sections import Spec


def cover_method(spec: Spec, method: str) -> str:
    """What prices a cover in the whole policy's method: the same, or else its first."""
    return method if method in spec.pricing.methods else spec.pricing.methods[0]


def whole_methods(whole: WholeExperience) -> list[str]:
    """Every method that some cover asked for."""
    rated = [x for name, x in whole.covers.items() if name not in whole.flat]
    rated = rated or [*whole.covers.values()]
    return list(dict.fromkeys(m for x in rated for m in x.spec.pricing.methods))


def first_failure(method: str, allocations: Mapping[str, Allocation]) -> Allocation | None:
    """A policy has no premium if one of its covers has none."""
    for name, allocation in allocations.items():
        if not allocation.succeeded:
            reason = f"in the cover {name}, {allocation.summary['reason']}"
            message = (
                f"{method} cannot price whole policies, because it failed in the cover {name}. "
                f"To sell it, give that cover other methods, in covers.{name}.pricing."
            )
            notices = [Notice("method-failed", message)]
            return Allocation({"status": "failed", "reason": reason}, notices=notices)
    return None


def summed_allocation(
    method: str,
    whole: WholeExperience,
    allocations: Mapping[str, Allocation],
    premiums: Floats,
    pure_premium: Floats,
    total: float,
) -> Allocation:
    """`allocations` is by cover, and the premiums are sums by the whole's classes."""
    used = {name: cover_method(cover.spec, method) for name, cover in whole.covers.items()}
    collected, parts = float(whole.weights @ premiums), [x.summary for x in allocations.values()]
    summary: MethodSummary = {
        "status": "ok",
        "parameter": None,
        "solved": all(part["solved"] for part in parts),
        "total": collected,
        "excess": collected - total,
        "lowest_premium": float(premiums.min()),
        "highest_premium": float(premiums.max()),
        "below_pure_premium": int((premiums < pure_premium * (1 - TOLERANCE)).sum()),
        "concentration_index": concentration_index(premiums, whole.figures.exposure),
        "covers": used,
    }
    others = [f"{x} by {own}" for x, own in used.items() if own != method and x not in whole.flat]
    message = f"{method} prices the covers that do not list it by their first: {listed(others)}."
    return Allocation(summary, notices=[Notice("other-method", message)] if others else [])

"""A spec that is proposed for an unknown file, with what a person must check of it."""

from dataclasses import dataclass, field

from pricing.portfolio.clues.sample import Preview

Keys = dict[str, object]

# What insurers commonly charge for the capital that stands behind a year's claims.
_COST_OF_CAPITAL = 0.1


@dataclass
class Guess:
    """`data` holds [data] keys, and `passed_over` says why a column is not among the factors.

    `doubts` are sentences for a person to settle. `protected` has the factors that the law may
    forbid rating on, each with its ground.
    `previews` show the columns of the `policies`, and of the `claims` if there are any.
    """

    columns: list[str]
    amount_columns: list[str]
    data: Keys = field(default_factory=dict)
    factors: list[str] = field(default_factory=list)
    passed_over: dict[str, str] = field(default_factory=dict)
    smooth: list[str] = field(default_factory=list)
    places: dict[str, list[str]] = field(default_factory=dict)
    covers: dict[str, Keys] = field(default_factory=dict)
    frequency: str | None = None
    has_cells: bool = False
    has_few_claims: bool = False
    doubts: list[str] = field(default_factory=list)
    protected: dict[str, str] = field(default_factory=dict)
    previews: dict[str, list[Preview]] = field(default_factory=dict)
    is_of_whole_files: bool = True

    @property
    def methods(self) -> list[str]:
        """`tsper` needs the spread of one policy's claims, which these books hide."""
        if self.has_cells or self.has_few_claims or self.frequency == "tweedie":
            return ["evpp", "sdpp"]
        return ["evpp", "tsper", "blend"]

    def sections(self) -> dict[str, Keys]:
        """The proposal as a spec's sections, without the name and the sources."""
        model: Keys = {"smooth": self.smooth, "places": self.places, "credibility": True}
        model |= {"interactions": len(self.factors) > 1 and "auto", "frequency": self.frequency}
        total: Keys = {"method": "parametric" if self.has_cells else "bootstrap"}
        if "period" in self.data:
            total = {"method": "forecast", "cost_of_capital": _COST_OF_CAPITAL}
        sections: dict[str, Keys] = {
            "data": dict(self.data),
            "model": {"factors": self.factors, **{key: x for key, x in model.items() if x}},
            "total": total,
            "pricing": {"methods": self.methods},
            "table": {} if "blend" in self.methods else {"source": "evpp"},
            "compare": {"folds": 5},
        }
        return sections | ({"covers": dict(self.covers)} if self.covers else {})

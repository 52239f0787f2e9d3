"""The tariff that is sold: a risk tariff for each cover, and the commercial terms."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from pricing.estimators.arrays import Floats
from pricing.portfolio.new_policies import NewPolicies, read_new_policies
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.ratemaking.premiums.risk_tariff import RiskTariff
from pricing.spec.data import FileFormat
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source

if TYPE_CHECKING:
    import pandas as pd


# What a quote gives without its steps.
PREMIUMS = ("premium", "gross_premium")
# The name of the one cover of a spec that lists none.
ONLY_COVER = ""


@dataclass(frozen=True)
class Tariff:
    """One method's prices, as they are quoted. Get one from `Result.tariff`."""

    method: str
    spec: Spec = field(repr=False)
    covers: Mapping[str, RiskTariff] = field(repr=False)
    gross: GrossFormula | None = field(default=None, repr=False)

    @property
    def risk(self) -> RiskTariff:
        """The risk tariff of a spec that lists no covers."""
        return self.covers[ONLY_COVER]

    @property
    def columns(self) -> dict[str, list[str] | None]:
        """The columns that a quote needs, each with its levels, or None if it holds numbers."""
        return self.risk.columns

    def read(self, source: Source, options: FileFormat, keep_columns: bool) -> NewPolicies:
        """Policies to be quoted."""
        spec, scales = self.spec, self.risk.encoding.scales_of(self.spec.model)
        options = options.with_markers_of(spec.data)
        return read_new_policies(
            source, spec.model, scales, self.columns, spec.renewal_column, options, keep_columns
        )

    def quote(self, policies: "pd.DataFrame", steps: bool = False) -> "pd.DataFrame":
        """The policies with a `premium` column for one policy-year, and if asked its steps.

        With [commercial] they get a `gross_premium` too, which is capped for a renewal.
        """
        new = self.read(policies, FileFormat(), keep_columns=False)
        priced = self.price_policies(new)
        for notice in new.validator.notices:
            warnings.warn(notice.message, stacklevel=2)
        return policies.assign(
            **{name: x for name, x in priced.items() if steps or name in PREMIUMS}
        )

    def price_policies(self, new: NewPolicies) -> dict[str, Floats]:
        """The steps to each policy's premium. A policy that has none is an error."""
        steps = self.risk.price_policies(new)
        return steps | self.gross_steps(steps["premium"], new.current_premium)

    def gross_steps(self, premiums: Floats, current: Floats | None) -> dict[str, Floats]:
        """From each policy's risk premium to its gross premium; nothing without [commercial]."""
        return self.gross.steps(premiums, current) if self.gross else {}

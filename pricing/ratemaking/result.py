"""Everything that pricing a portfolio found, whether it was stored or not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.notices import Notice, about_cover
from pricing.ratemaking.comparison.class_table import ClassTable, ExpectedLosses
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.ratemaking.experience.whole import WholeExperience
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.plan import perform_all
from pricing.ratemaking.previous.table import PreviousTable
from pricing.ratemaking.steps import Outputs
from pricing.records import Document

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Result(Findings):
    """Get one from `pricing.price`. `stored` is the classes as the database has them."""

    figures: ClassFigures
    stored: ClassTable | None = None
    previous: PreviousTable | None = field(default=None, kw_only=True)
    covers: "Mapping[str, Result]" = field(default_factory=dict, kw_only=True)

    @classmethod
    def of(
        cls, experience: Experience, notices: list[Notice], outputs: Outputs | None = None
    ) -> Self:
        """Perform every step in this process, unless their `outputs` are given."""
        outputs = outputs or perform_all(experience)
        found = cls._found(experience, outputs, notices)
        if not isinstance(experience, WholeExperience):
            return found
        covers = {
            name: replace(
                cls._found(cover, outputs.of_cover(name), about_cover(name, notices)),
                cover=name,
                flat=name in experience.flat,
            )
            for name, cover in experience.covers.items()
        }
        return replace(found, stored=outputs.whole_table(experience), covers=covers)

    @classmethod
    def _found(cls, experience: Experience, outputs: Outputs, notices: list[Notice]) -> Self:
        spec, figures = experience.spec, experience.figures
        return cls(
            spec,
            figures.summary(),
            experience.encoding,
            outputs,
            notices,
            figures,
            previous=experience.previous,
        )

    @property
    def classes(self) -> "pd.DataFrame":
        """One row a risk class, indexed by its levels, with a column for each method."""
        import pandas as pd

        columns = self.figures.classes.as_levels()
        labels = {name: np.array(c.levels, object)[c.codes] for name, c in columns.items()}
        index = pd.MultiIndex.from_frame(pd.DataFrame(labels)) if labels else None
        return pd.DataFrame(self.class_table.class_columns() | self.premiums, index=index)

    def to_dict(self) -> Document:
        """The JSON result of `pricing run`, without what identifies a stored run."""
        classes = [] if self.classes_omitted else self.class_table.documents()
        covers = {name: cover.to_dict() for name, cover in self.covers.items()}
        return self.summary() | {"classes": classes} | ({"covers": covers} if covers else {})

    @cached_property
    def class_table(self) -> ClassTable:
        """Each class's figures and prices."""
        if self.stored is not None:
            return self.stored
        prices = {m: self.allocations[m].class_prices(m, self.risks) for m in self.priced}
        expected = ExpectedLosses.of(self.risks) if self.comparison else None
        return ClassTable(self.figures, expected, prices)

    @property
    def premiums(self) -> dict[str, Floats]:
        """By class, for the methods that succeeded."""
        return self.class_table.premiums

    @cached_property
    def risks(self) -> Risks:
        """The models applied to the portfolio's own classes."""
        classes = self.figures.classes
        return Risks(classes, self.encoding.design(classes), self.models, self.spec.pricing)

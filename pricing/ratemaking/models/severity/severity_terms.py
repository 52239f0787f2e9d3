"""The terms that the severity models use. One with very many levels is left to the frequency."""

from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Flags, Floats
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.level_design import LevelDesign
from pricing.estimators.regression.penalties import Penalty, among
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.terms import TOO_MANY_FOR_SEVERITY, Term
from pricing.ratemaking.models.caution import Caution


@dataclass(frozen=True)
class SeverityTerms:
    """`kept` is by design column. `penalties` are on the columns that are kept."""

    kept: Flags
    penalties: list[Penalty]

    @classmethod
    def of(cls, experience: Experience) -> "SeverityTerms":
        """Without penalties, every term is kept."""
        encoding, caution = experience.encoding, Caution.of(experience)
        kept, penalties = np.ones(len(encoding.columns), dtype=bool), []
        for term in encoding.terms():
            if term.kind != Term.kind and len(term.columns) >= TOO_MANY_FOR_SEVERITY:
                kept[term.columns] = False
            else:
                penalties += caution.penalties([term])
        if penalties:
            claimed = experience.design.take(experience.claim_classes)
            claims = claimed.column_sums(experience.claim_counts)
            penalties = caution.floored(penalties, claims)
        return cls(kept, among(penalties, kept))

    def narrowed(self, design: Design) -> Design:
        """The design with only these terms."""
        return design.keeping(self.kept) if isinstance(design, LevelDesign) else design

    def widened(self, values: Floats) -> Floats:
        """Rows for the kept columns, with zeros for the others."""
        wide = np.zeros((len(self.kept), *values.shape[1:]))
        wide[self.kept] = values
        return wide

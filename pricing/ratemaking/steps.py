"""The kinds of step that a run is made of. A notebook and a worker both come through here."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar, cast, get_args

from pricing.errors import naming_cover
from pricing.estimators.arrays import Floats
from pricing.ratemaking.comparison.class_table import ClassTable, ExpectedLosses
from pricing.ratemaking.comparison.comparison import Comparison, compare
from pricing.ratemaking.comparison.held_out.scoring import FoldScore, Refit, refit_fold, score_fold
from pricing.ratemaking.comparison.whole import compare_whole
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.whole import WholeExperience, modelled_covers, named_covers
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.registry import GLM, fit_model
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.years.history import applied_level
from pricing.ratemaking.premiums.allocation import Allocation, allocate
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.ratemaking.premiums.methods import ClassPrices, models_of
from pricing.ratemaking.premiums.reach import fit_within_reach, needs_total
from pricing.ratemaking.premiums.sale import PricedBook, Sale, sell
from pricing.ratemaking.premiums.summing import cover_method, first_failure, summed_allocation
from pricing.ratemaking.totals.forecast import forecast_total
from pricing.ratemaking.totals.total import Total, draw_replicates, find_total, resampled_years
from pricing.ratemaking.totals.whole import whole_total
from pricing.spec.covers import WHOLE
from pricing.spec.sections import Spec

Output = TypeVar("Output")


@dataclass(frozen=True)
class Step(ABC, Generic[Output]):
    """A piece of a run's work, on one cover or on whole policies.

    `kind` and `job_name` identify its job in the database.
    """

    kind: ClassVar[str]
    name: str = ""
    cover: str = WHOLE

    def __str__(self) -> str:
        return f"{self.kind} {self.job_name}".strip()

    @property
    def job_name(self) -> str:
        """Its name, after its cover's if it has one."""
        return job_name(self.name, self.cover)

    def methods(self, spec: Spec) -> list[str]:
        """Those of its cover's spec that its warnings concern. Empty means all."""
        return []

    def run(self, experience: Experience, outputs: "Outputs") -> Output:
        """Perform it on its cover's part of a run's experience and outputs."""
        own = named_covers(experience).get(self.cover, experience)
        with naming_cover(self.cover):
            return self.perform(own, outputs.of_cover(self.cover))

    @abstractmethod
    def perform(self, experience: Experience, inputs: "Outputs") -> Output:
        """The step's output, given the outputs of the steps that it needs."""


class Outputs:
    """What some steps found, each with the type that its step gives."""

    def __init__(self) -> None:
        self._found: dict[Step[Any], object] = {}
        self._risks: Risks | None = None
        self._covers: dict[str, Outputs] = {}

    def of_cover(self, cover: str) -> "Outputs":
        """A cover's outputs, as if it were a run of its own. Its total is its share."""
        return self if cover == WHOLE else self._covers.setdefault(cover, Outputs())

    def __setitem__(self, step: Step[Output], output: Output) -> None:
        self.of_cover(step.cover)._found[replace(step, cover=WHOLE)] = output
        for cover, share in output.covers.items() if isinstance(output, Total) else ():
            self.of_cover(cover)[TOTAL] = share

    def __getitem__(self, step: Step[Output]) -> Output:
        return cast(Output, self.of_cover(step.cover)._found[replace(step, cover=WHOLE)])

    def get(self, step: Step[Output]) -> Output | None:
        """None if the step has not been done."""
        return (
            self[step] if replace(step, cover=WHOLE) in self.of_cover(step.cover)._found else None
        )

    def of_kind(self, kind: type[Step[Output]]) -> dict[str, Output]:
        """The outputs of one kind of step, by name."""
        return {step.name: self[step] for step in self._found if isinstance(step, kind)}

    def sales(self) -> dict[str, Sale]:
        """By method, for those that are sold."""
        return {name: sale for name, sale in self.of_kind(SaleStep).items() if sale}

    def risks(self, experience: Experience) -> Risks:
        """The fitted models, applied to the experience's classes."""
        models = self.of_kind(FitStep)
        if self._risks is None or self._risks.models.keys() != models.keys():
            self._risks = Risks(
                experience.classes, experience.design, models, experience.spec.pricing
            )
        return self._risks

    def cover_risks(self, experience: Experience) -> dict[str, Risks]:
        """The same for each cover, or for an experience that is its own only cover."""
        return {x: self.of_cover(x).risks(y) for x, y in modelled_covers(experience).items()}

    def premiums(self, experience: Experience, method: str) -> Floats:
        """A method's risk premiums by the experience's classes."""
        if not isinstance(experience, WholeExperience):
            allocation = self[AllocationStep(method)]
            return allocation.class_prices(method, self.risks(experience)).premiums
        return experience.summed(
            {
                name: self.of_cover(name).premiums(cover, cover_method(cover.spec, method))
                for name, cover in experience.covers.items()
            }
        )

    def pure_premiums(self, whole: WholeExperience) -> Floats:
        """By the classes of whole policies."""
        return whole.summed({name: x.pure_premium for name, x in self.cover_risks(whole).items()})

    def whole_table(self, whole: WholeExperience) -> ClassTable:
        """The classes of whole policies, with their sums over the covers."""
        priced = [name for name, x in self.of_kind(AllocationStep).items() if x.succeeded]
        prices = {name: ClassPrices(self.premiums(whole, name)) for name in priced}
        return ClassTable(whole.figures, ExpectedLosses(None, self.pure_premiums(whole)), prices)


class FitStep(Step[Fitted[object]]):
    """Fits the model of its name."""

    kind = "fit"

    def methods(self, spec: Spec) -> list[str]:
        users = [x for x in spec.pricing.methods if self.name in models_of(x, spec)]
        return [] if self.name in GLM else users

    def perform(self, experience: Experience, inputs: Outputs) -> Fitted[object]:
        earlier = inputs.of_kind(FitStep)
        if needs_total(self.name, experience.spec):
            return fit_within_reach(experience, earlier, inputs[TOTAL].amount)
        return fit_model(self.name, experience, earlier)


class ReplicatesStep(Step[Floats]):
    """Draws blocks of portfolio sums. It is named for them, as in "1-20"."""

    kind = "replicates"

    def perform(self, experience: Experience, inputs: Outputs) -> Floats:
        first, last = map(int, self.name.split("-"))
        if isinstance(experience, WholeExperience):
            return resampled_years(experience, range(first - 1, last))
        return draw_replicates(experience, inputs.risks(experience), range(first - 1, last))


class TotalStep(Step[Total]):
    """Finds the total premium."""

    kind = "total"

    def perform(self, experience: Experience, inputs: Outputs) -> Total:
        if experience.forecasts:
            return forecast_total(experience, inputs.cover_risks(experience))
        replicates = list(inputs.of_kind(ReplicatesStep).values())
        if isinstance(experience, WholeExperience):
            own = {
                x: [*inputs.of_cover(x).of_kind(ReplicatesStep).values()] for x in experience.covers
            }
            return whole_total(experience, inputs.cover_risks(experience), replicates, own)
        return find_total(experience, inputs.risks(experience), replicates)


class AllocationStep(Step[Allocation]):
    """Shares the total by the method of its name. For whole policies it sums the covers."""

    kind = "allocation"

    def methods(self, spec: Spec) -> list[str]:
        return [self.name]

    def perform(self, experience: Experience, inputs: Outputs) -> Allocation:
        method, total = self.name, inputs[TOTAL].amount
        if not isinstance(experience, WholeExperience):
            return allocate(method, experience, inputs.risks(experience), total)
        parts = {
            name: inputs[AllocationStep(cover_method(cover.spec, method), name)]
            for name, cover in experience.covers.items()
        }
        return first_failure(method, parts) or summed_allocation(
            method,
            experience,
            parts,
            inputs.premiums(experience, method),
            inputs.pure_premiums(experience),
            total,
        )


class SaleStep(Step[Sale | None]):
    """Applies the commercial terms to the method of its name, unless that has no premiums."""

    kind = "sale"

    def methods(self, spec: Spec) -> list[str]:
        return [self.name]

    def perform(self, experience: Experience, inputs: Outputs) -> Sale | None:
        terms, allocation = experience.spec.commercial, inputs[AllocationStep(self.name)]
        if terms is None or not allocation.succeeded:
            return None
        premiums = inputs.premiums(experience, self.name)
        formula = experience.rule(GrossFormula)(terms)
        return sell(self.name, formula, PricedBook.of(experience, premiums))


class FoldStep(Step[Refit]):
    """Refits the models without one hold-out fold."""

    kind = "fold"

    def perform(self, experience: Experience, inputs: Outputs) -> Refit:
        risks = inputs.risks(experience)
        # A fold is scored on past claims, so it is priced at their level.
        total = inputs[TOTAL].amount / applied_level(risks.models)
        return refit_fold(self.name, experience, risks.pure_premium, total)


class ScoreStep(Step[FoldScore]):
    """Scores every method on the fold of its name."""

    kind = "score"

    def perform(self, experience: Experience, inputs: Outputs) -> FoldScore:
        return score_fold(self.name, experience, inputs[FoldStep(self.name)])


class ComparisonStep(Step[Comparison]):
    """Compares the methods. That of whole policies ends the run."""

    kind = "comparison"

    def perform(self, experience: Experience, inputs: Outputs) -> Comparison:
        if isinstance(experience, WholeExperience):
            return compare_whole(
                experience,
                inputs.whole_table(experience),
                inputs.of_kind(AllocationStep),
                inputs.sales(),
                {name: inputs.of_cover(name)[COMPARISON] for name in experience.covers},
                inputs.cover_risks(experience),
            )
        return compare(
            experience,
            inputs.risks(experience),
            inputs[TOTAL].amount,
            inputs.of_kind(AllocationStep),
            inputs.sales(),
            inputs.of_kind(ScoreStep),
        )


# A kind must be listed here to be planned, and mypy then asks the store how to keep it.
AnyStep = (
    FitStep
    | ReplicatesStep
    | TotalStep
    | AllocationStep
    | SaleStep
    | FoldStep
    | ScoreStep
    | ComparisonStep
)

TOTAL, COMPARISON = TotalStep(), ComparisonStep()

_KINDS: dict[str, type[AnyStep]] = {step.kind: step for step in get_args(AnyStep)}


def job_name(name: str, cover: str) -> str:
    """As in "theft/severity". A cover's name has no slash."""
    return f"{cover}/{name}" if cover else name


def stored_step(kind: str, name: str) -> AnyStep:
    """The step that a job's row stands for."""
    cover, _, name = name.rpartition("/")
    return _KINDS[kind](name, cover)

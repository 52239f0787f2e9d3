"""The kinds of step that a run is made of. A notebook and a worker both come through here."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar, cast, get_args

from pricing.estimators.arrays import Floats
from pricing.ratemaking.comparison.comparison import Comparison, compare
from pricing.ratemaking.comparison.holdout import FoldScore, score_fold
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.registry import fit_model
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.allocation import Allocation, allocate
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.ratemaking.premiums.sale import PricedBook, Sale, sell
from pricing.ratemaking.totals.total import Total, draw_replicates, find_total

Output = TypeVar("Output")


@dataclass(frozen=True)
class Step(ABC, Generic[Output]):
    """`kind` and `name` identify its job in the database."""

    kind: ClassVar[str]
    name: str = ""

    def __str__(self) -> str:
        return f"{self.kind} {self.name}".strip()

    @abstractmethod
    def perform(self, experience: Experience, inputs: "Outputs") -> Output:
        """The step's output, given the outputs of the steps that it needs."""


class Outputs:
    """What some steps found, each with the type that its step gives."""

    def __init__(self) -> None:
        self._found: dict[Step[Any], object] = {}
        self._risks: Risks | None = None

    def __setitem__(self, step: Step[Output], output: Output) -> None:
        self._found[step] = output

    def __getitem__(self, step: Step[Output]) -> Output:
        return cast(Output, self._found[step])

    def get(self, step: Step[Output]) -> Output | None:
        """None if the step has not been done."""
        return self[step] if step in self._found else None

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


class FitStep(Step[Fitted[object]]):
    """Fits the model of its name."""

    kind = "fit"

    def perform(self, experience: Experience, inputs: Outputs) -> Fitted[object]:
        return fit_model(self.name, experience, inputs.of_kind(FitStep))


class ReplicatesStep(Step[Floats]):
    """Draws blocks of portfolio sums. It is named for them, as in "1-20"."""

    kind = "replicates"

    def perform(self, experience: Experience, inputs: Outputs) -> Floats:
        first, last = map(int, self.name.split("-"))
        return draw_replicates(experience, inputs.risks(experience), range(first - 1, last))


class TotalStep(Step[Total]):
    """Finds the total premium."""

    kind = "total"

    def perform(self, experience: Experience, inputs: Outputs) -> Total:
        replicates = list(inputs.of_kind(ReplicatesStep).values())
        return find_total(experience, inputs.risks(experience), replicates)


class AllocationStep(Step[Allocation]):
    """Shares the total by the method of its name."""

    kind = "allocation"

    def perform(self, experience: Experience, inputs: Outputs) -> Allocation:
        return allocate(self.name, experience, inputs.risks(experience), inputs[TOTAL].amount)


class SaleStep(Step[Sale | None]):
    """Applies the commercial terms to the method of its name, unless that has no premiums."""

    kind = "sale"

    def perform(self, experience: Experience, inputs: Outputs) -> Sale | None:
        terms, allocation = experience.spec.commercial, inputs[AllocationStep(self.name)]
        if terms is None or not allocation.succeeded:
            return None
        premiums = allocation.class_prices(self.name, inputs.risks(experience)).premiums
        return sell(self.name, GrossFormula(terms), PricedBook.of(experience, premiums))


class FoldStep(Step[FoldScore]):
    """Refits and scores one hold-out fold. They are numbered from 1."""

    kind = "fold"

    def perform(self, experience: Experience, inputs: Outputs) -> FoldScore:
        pure_premium = inputs.risks(experience).pure_premium
        return score_fold(int(self.name) - 1, experience, pure_premium, inputs[TOTAL].amount)


class ComparisonStep(Step[Comparison]):
    """Compares the methods, which ends the run."""

    kind = "comparison"

    def perform(self, experience: Experience, inputs: Outputs) -> Comparison:
        return compare(
            experience,
            inputs.risks(experience),
            inputs[TOTAL].amount,
            inputs.of_kind(AllocationStep),
            inputs.sales(),
            list(inputs.of_kind(FoldStep).values()),
        )


# A kind must be listed here to be planned, and mypy then asks the store how to keep it.
AnyStep = (
    FitStep | ReplicatesStep | TotalStep | AllocationStep | SaleStep | FoldStep | ComparisonStep
)

TOTAL, COMPARISON = TotalStep(), ComparisonStep()

_KINDS: dict[str, type[AnyStep]] = {step.kind: step for step in get_args(AnyStep)}


def stored_step(kind: str, name: str) -> AnyStep:
    """The step that a job's row stands for."""
    return _KINDS[kind](name)

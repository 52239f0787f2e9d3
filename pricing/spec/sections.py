"""A whole spec, and its smaller sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from pricing import limits
from pricing.errors import suggestion
from pricing.records import Document
from pricing.spec.covers import (
    COVER_KEYS,
    WHOLE,
    CoverError,
    CoverSpec,
    check_inherited,
    check_keys,
    check_names,
)
from pricing.spec.data import DataSpec, Query
from pricing.spec.model import ModelSpec
from pricing.spec.tariff import CommercialSpec, TableSpec
from pricing.spec.values import Day, Names, Positive, Probability, Section

DEFAULT_METHODS = ("evpp", "sdpp", "tsqr", "tspqr", "tser", "tsper")


class TotalSpec(Section):
    """[total]: how much the risk premiums have to collect in all."""

    method: Literal["bootstrap", "exact", "parametric", "standard-formula", "fixed", "forecast"] = (
        "bootstrap"
    )
    level: Annotated[float, Field(ge=0.5, le=0.99999)] = 0.995
    replicates: Annotated[int, Field(ge=100, le=limits.REPLICATES)] = 10_000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    basis: Literal["exposure", "policies"] = "exposure"
    amount: Positive | None = None
    sigma: Annotated[float, Field(ge=0, le=1)] = 0.10
    refit: bool = False
    book: Positive | None = None
    reinsurance: Annotated[float, Field(ge=0, le=100)] | None = None
    effective: Day | None = None
    annual_trend: Annotated[float, Field(gt=-0.5, lt=0.9)] | None = None
    cost_of_capital: Annotated[float, Field(ge=0, le=1)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method == "fixed" and self.amount is None:
            raise ValueError('method = "fixed" needs total.amount')
        if self.method != "fixed" and self.amount is not None:
            raise ValueError('amount is used only with method = "fixed"')
        if self.refit and self.method != "parametric":
            raise ValueError('refit is used only with method = "parametric"')
        if self.cost_of_capital is not None and self.method != "forecast":
            raise ValueError('cost_of_capital is used only with method = "forecast"')
        if self.book is not None and self.method in ("standard-formula", "fixed"):
            raise ValueError(f'book has no effect with method = "{self.method}"')
        if self.reinsurance is not None and self.method == "fixed":
            raise ValueError('reinsurance has no effect with method = "fixed"')
        if self.basis == "policies" and self.method in ("bootstrap", "exact"):
            raise ValueError(
                f'method = "{self.method}" describes the observed exposure, so it cannot go with '
                'basis = "policies"; use forecast, parametric, standard-formula or fixed'
            )
        if self.simulated and self.replicates * (1 - self.level) < 1 - 1e-9:
            needed = round(1 / (1 - self.level))
            raise ValueError(f"level = {self.level} needs at least {needed:,} replicates")
        return self

    @property
    def simulated(self) -> bool:
        """Whether the total is a quantile of random replicates."""
        return self.method in ("bootstrap", "parametric")


class PricingSpec(Section):
    """[pricing]: the methods that share the total among the risks."""

    methods: Annotated[Names, Field(min_length=1)] = list(DEFAULT_METHODS)
    level_map: Literal["auto", "uniform", "shared", "empirical"] = "auto"
    qpp_level: Probability = 0.95
    floor: Annotated[float, Field(ge=0, le=100)] | None = None
    parameters: dict[str, Annotated[float, Field(ge=-1e6, le=1e6)]] = {}


class TailSpec(Section):
    """[tail]: how the methods that rest on large claims estimate them."""

    level: Annotated[float, Field(gt=0.5, lt=1)] = 0.995
    gamma: Probability = 0.8
    group_by: Names = []
    kernel: Literal["transformed_kernel", "kernel"] = "transformed_kernel"
    cte_from: Literal["empirical", "kernel", "transformed_kernel", "composite"] = "empirical"


class CompareSpec(Section):
    """[compare]: how the methods are tested on policies that were held out."""

    folds: Annotated[int, Field(ge=0, le=limits.FOLDS)] = 5

    @field_validator("folds")
    @classmethod
    def _not_one(cls, folds: int) -> int:
        if folds == 1:
            raise ValueError("use 0 for no hold-out comparison, or at least 2")
        return folds


def usable_name(text: str) -> str:
    """The nearest thing to the text that can name a run."""
    return "".join(filter(str.isprintable, text)).replace("@", "-")[:100].strip() or "portfolio"


class Spec(Section):
    """Everything that a run needs to know: its data, models, total and tariff."""

    name: str
    title: Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")] | None = None
    data: DataSpec
    model: ModelSpec
    total: TotalSpec = TotalSpec()
    pricing: PricingSpec = PricingSpec()
    tail: TailSpec = TailSpec()
    compare: CompareSpec = CompareSpec()
    table: TableSpec | None = None
    commercial: CommercialSpec | None = None
    covers: dict[str, CoverSpec] | None = None

    @model_validator(mode="before")
    @classmethod
    def _factors_left_to_covers(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(covers := given.get("covers"), dict):
            return given
        models = [x.get("model") if isinstance(x, dict) else None for x in covers.values()]
        own = models and all(isinstance(x, dict) and "factors" in x for x in models)
        if own and isinstance(model := given.get("model", {}), dict):
            given = given | {"model": {"factors": []} | model}
        return given | {"covers": covers or None}

    @field_validator("name")
    @classmethod
    def _usable_name(cls, name: str) -> str:
        if name != usable_name(name):
            raise ValueError("use 1 to 100 printable characters, with no @ and no outer spaces")
        return name

    @model_validator(mode="after")
    def _sound_covers(self) -> Self:
        if self.covers:
            check_names(self.covers)
            known = {title: list(dict(getattr(self, title) or {})) for title in COVER_KEYS}
            for name, cover in self.covers.items():
                check_keys(name, cover, known)
            specs = self.by_cover.values()
            terms = {name for x in specs for name in (*x.model.factors, *x.model.numeric)}
            check_inherited(self._given_sections(), terms | set(self.model.factors))
            if self.total.reinsurance is not None and all(x.data.cap is None for x in specs):
                raise ValueError("total.reinsurance needs data.cap, above which claims are ceded")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.covers:
            # These rules apply to each cover's own spec.
            return self
        if self.data.amount is None and self.data.portfolio is None:
            raise ValueError("data.amount is required")
        for name in self.tail.group_by:
            if name not in self.model.factors:
                hint = suggestion(name, self.model.factors)
                raise ValueError(f"tail.group_by names '{name}', not in model.factors. {hint}")
        if self.data.units and self.model.frequency == "logit":
            raise ValueError(
                'model.frequency = "logit" cannot grow with data.units; leave it out, or use '
                '"cloglog", "poisson" or "tweedie"'
            )
        if self.data.units in self.model.numeric:
            raise ValueError(
                f"model.numeric: a premium would grow or shrink without bound in "
                f"'{self.data.units}', which is data.units; put it in factors and smooth"
            )
        if self.total.reinsurance is not None and self.data.cap is None:
            raise ValueError("total.reinsurance needs data.cap, above which claims are ceded")
        if self.total.annual_trend is not None and self.data.trend != 1:
            raise ValueError(
                "data.trend already brings the amounts to next year's prices, so "
                "total.annual_trend would count inflation twice; give one of them"
            )
        if self.table and self.table.max_move is not None and self.table.previous is None:
            raise ValueError("table.max_move needs table.previous, from which a move is measured")
        for key in ("unrated", "fixed", "increasing", "decreasing", "selected", "reasons"):
            names = set(getattr(self.table, key, ())) - set(self.model.numeric)
            self.model.require_factors(f"table.{key}", sorted(names))
        return self

    @property
    def by_cover(self) -> "dict[str, Spec]":
        """Each cover's own spec, which has no covers. A spec without any is its only cover."""
        if not self.covers:
            return {WHOLE: self}
        whole, specs = self._given_sections(), {}
        for name, cover in self.covers.items():
            try:
                spec = Spec.model_validate({"name": self.name} | cover.laid_over(whole))
            except ValidationError as error:
                raise CoverError(name, error) from None
            # The commercial terms apply once, to the sum of the covers.
            specs[name] = spec.model_copy(update={"commercial": None})
        return specs

    def _given_sections(self) -> dict[str, Document]:
        return self.model_dump(
            exclude={"name", "title", "covers"}, exclude_unset=True, exclude_none=True
        )

    @property
    def renewal_column(self) -> str | None:
        """The column that makes a quoted policy a renewal, if renewals are capped."""
        return self.data.current_premium if self.commercial and self.commercial.caps else None

    def stored(self) -> Document:
        """Every key with its value, and no password."""
        document = self.model_dump(exclude_none=True)
        for key, source in (("policies", self.data.policies), ("claims", self.data.claims)):
            if isinstance(source, Query):
                document["data"][key] = source.without_secrets().model_dump(exclude_none=True)
        for name, spec in self.by_cover.items() if self.covers else ():
            cover, own = (self.covers or {})[name], spec.stored()
            document["covers"][name] = cover.model_dump(include={"held"}, exclude_none=True) | {
                title: {key: own[title].get(key) for key in keys}
                for title, keys in cover.sections().items()
            }
        return document

    def with_data(self, **changes: Any) -> "Spec":
        """A copy with other [data] keys."""
        return self.model_copy(update={"data": self.data.model_copy(update=changes)})

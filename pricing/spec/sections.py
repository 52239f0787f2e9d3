"""Every key of a spec, with its default and the values it may take."""

import codecs
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.bases import Basis, names_a_basis
from pricing.urls import without_password

DEFAULT_METHODS = ("evpp", "sdpp", "tsqr", "tspqr", "tser", "tsper")


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_level(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return str(value).removesuffix(".0") if is_number else value


Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Names = Annotated[list[Text], BeforeValidator(_as_list)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0, le=1e18)]


class Section(BaseModel):
    """Refuses unknown keys, and text or true/false where a number belongs."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Query(Section):
    """A SELECT on another database."""

    sql: Text
    url: Text | None = None
    url_env: Text | None = None

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give either url or url_env, the variable that holds the URL")
        return self

    def without_secrets(self) -> "Query":
        """The query as it may be stored or shown."""
        return self.model_copy(update={"url": self.url and without_password(self.url)})


class FileFormat(Section):
    """What settles a file's ambiguities."""

    decimal: Literal[".", ","] | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    encoding: Text | None = None
    sheet: Text | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(codecs.lookup(name).name)
        except LookupError:
            raise ValueError(f"'{name}' is not an encoding; try cp1252 or utf-8") from None
        return name


class DataSpec(FileFormat):
    """[data]"""

    policies: Text | Query | None = None
    portfolio: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    amount: Text | None = None
    exposure: Text | None = None
    exposure_days: Text | None = None
    start: Text | None = None
    end: Text | None = None
    end_inclusive: bool = False
    days_per_year: Annotated[float, Field(ge=360, le=366)] = 365.25
    date_order: Literal["dmy", "mdy"] | None = None
    claims: Text | Query | None = None
    claims_sheet: Text | None = None
    key: Names = []
    current_premium: Text | None = None
    on_invalid: Literal["error", "exclude"] = "error"
    cap: Positive | None = None
    trend: Annotated[float, Field(gt=0, le=1e6)] = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.portfolio is not None and (self.policies or self.claims):
            raise ValueError("give either policies or portfolio, not both")
        if self.claims and not self.key:
            raise ValueError("claims needs key, the column or columns that join the two tables")
        if (self.start is None) != (self.end is None):
            raise ValueError("start and end go together")
        if sum(name is not None for name in (self.exposure, self.exposure_days, self.start)) > 1:
            raise ValueError("give only one of exposure, exposure_days, and start with end")
        return self


class ModelSpec(Section):
    """[model]"""

    factors: Names
    bands: dict[str, Annotated[list[float], Field(min_length=1, max_length=limits.LEVELS)]] = {}
    numeric: Names = []
    base: dict[str, Annotated[str, BeforeValidator(_as_level)]] = {}
    frequency: Literal["auto", "logit", "cloglog"] = "auto"
    severity: Literal["gamma", "inverse-gaussian"] = "gamma"
    dispersion: Literal["pearson", "ml"] = "pearson"
    basis: str | list[str | list[str]] = "poly:2"
    min_claims: Annotated[int, Field(ge=1)] = 5

    @field_validator("basis")
    @classmethod
    def _known_bases(cls, basis: str | list[str | list[str]]) -> str | list[str | list[str]]:
        try:
            if len(_parse_bases(basis)) > limits.BASIS_CANDIDATES:
                raise ValueError(f"at most {limits.BASIS_CANDIDATES} candidates are compared")
        except InputError as error:
            raise ValueError(str(error)) from None
        return basis

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = self.factors + self.numeric
        if len(names) > limits.FACTORS:
            raise ValueError(
                f"{len(names)} factors and numeric terms; the limit is {limits.FACTORS}"
            )
        folded = [name.strip().casefold() for name in names]
        if repeated := [name for name in folded if folded.count(name) > 1]:
            raise ValueError(f"'{repeated[0]}' is listed twice in factors and numeric")
        if "intercept" in self.numeric:
            raise ValueError("a numeric term cannot be called 'intercept'")
        for key, table in (("bands", self.bands), ("base", self.base)):
            for name in table:
                if name not in self.factors:
                    hint = suggestion(name, self.factors)
                    raise ValueError(f"{key} names '{name}', which is not in factors. {hint}")
        for name, breaks in self.bands.items():
            if any(low >= high for low, high in pairwise(breaks)):
                raise ValueError(f"the breaks of bands.{name} must increase")
        return self

    @property
    def bases(self) -> list[Basis]:
        """The basis, or the candidates to choose it from."""
        return _parse_bases(self.basis)


def _parse_bases(basis: str | list[str | list[str]]) -> list[Basis]:
    if isinstance(basis, str):
        return [Basis.parse(basis)]
    terms = [entry for entry in basis if isinstance(entry, str) and not names_a_basis(entry)]
    if len(terms) == len(basis):
        return [Basis.parse(terms)]
    return [Basis.parse(entry) for entry in basis]


class TotalSpec(Section):
    """[total]"""

    method: Literal["bootstrap", "exact", "parametric", "standard-formula", "fixed"] = "bootstrap"
    level: Annotated[float, Field(ge=0.5, le=0.99999)] = 0.995
    replicates: Annotated[int, Field(ge=100, le=limits.REPLICATES)] = 10_000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    basis: Literal["exposure", "policies"] = "exposure"
    amount: Positive | None = None
    sigma: Annotated[float, Field(ge=0, le=1)] = 0.10
    refit: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method == "fixed" and self.amount is None:
            raise ValueError('method = "fixed" needs total.amount')
        if self.method != "fixed" and self.amount is not None:
            raise ValueError('amount is used only with method = "fixed"')
        if self.refit and self.method != "parametric":
            raise ValueError('refit is used only with method = "parametric"')
        if self.basis == "policies" and self.method in ("bootstrap", "exact"):
            raise ValueError(
                f'method = "{self.method}" describes the observed exposure, so it cannot go with '
                'basis = "policies"; use parametric, standard-formula or fixed'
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
    """[pricing]"""

    methods: Annotated[Names, Field(min_length=1)] = list(DEFAULT_METHODS)
    level_map: Literal["uniform", "empirical"] = "uniform"
    qpp_level: Probability = 0.95
    floor: Annotated[float, Field(ge=0, le=100)] | None = None
    parameters: dict[str, Annotated[float, Field(ge=-1e6, le=1e6)]] = {}


class TailSpec(Section):
    """[tail]"""

    level: Annotated[float, Field(gt=0.5, lt=1)] = 0.995
    gamma: Probability = 0.8
    group_by: Names = []
    kernel: Literal["transformed_kernel", "kernel"] = "transformed_kernel"
    cte_from: Literal["empirical", "kernel", "transformed_kernel", "composite"] = "empirical"


class CompareSpec(Section):
    """[compare]"""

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
    """A whole spec."""

    name: str
    data: DataSpec
    model: ModelSpec
    total: TotalSpec = TotalSpec()
    pricing: PricingSpec = PricingSpec()
    tail: TailSpec = TailSpec()
    compare: CompareSpec = CompareSpec()

    @field_validator("name")
    @classmethod
    def _usable_name(cls, name: str) -> str:
        if name != usable_name(name):
            raise ValueError("use 1 to 100 printable characters, with no @ and no outer spaces")
        return name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data.amount is None and self.data.portfolio is None:
            raise ValueError("data.amount is required")
        for name in self.tail.group_by:
            if name not in self.model.factors:
                hint = suggestion(name, self.model.factors)
                raise ValueError(f"tail.group_by names '{name}', not in model.factors. {hint}")
        return self

    def stored(self) -> dict[str, Any]:
        """Every key with its value, and no password."""
        document = self.model_dump(exclude_none=True)
        for key, source in (("policies", self.data.policies), ("claims", self.data.claims)):
            if isinstance(source, Query):
                document["data"][key] = source.without_secrets().model_dump(exclude_none=True)
        return document

    def with_data(self, **changes: Any) -> "Spec":
        """A copy with other [data] keys."""
        return self.model_copy(update={"data": self.data.model_copy(update=changes)})

"""What jobs found. A row is written once, and its key is what allows one result a job."""

from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from pricing.records import Document
from pricing.store.tables.base import Base


class _OfRun:
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True, sort_order=-2)
    # Empty for the whole policy, and in a run with no covers.
    cover: Mapped[str] = mapped_column(primary_key=True, server_default="", sort_order=-1)


class TotalRow(_OfRun, Base):
    """The total, and its distribution as quantiles at levels. A cover's is its part of that."""

    __tablename__ = "totals"

    amount: Mapped[float]
    standard_error: Mapped[float | None]
    mean: Mapped[float | None]
    standard_deviation: Mapped[float | None]
    levels: Mapped[list[Any]]
    quantiles: Mapped[list[Any]]
    margin_share: Mapped[float | None]


class FittedModelRow(_OfRun, Base):
    """`summary` is for people. `predictor` is exactly what prices; null if the fit failed."""

    __tablename__ = "fitted_models"

    model: Mapped[str] = mapped_column(primary_key=True)
    summary: Mapped[Document]
    predictor: Mapped[Document | None]


class MethodResultRow(_OfRun, Base):
    """The single figures repeat parts of `summary`, for queries.

    `tariff` has the rating table and the scale of the gross premium, if the method has them.
    """

    __tablename__ = "method_results"

    method: Mapped[str] = mapped_column(primary_key=True)
    status: Mapped[str]
    parameter: Mapped[float | None]
    theta_bar: Mapped[float | None]
    achieved_level: Mapped[float | None]
    parameters: Mapped[Document]
    summary: Mapped[Document]
    tariff: Mapped[Document | None]


class ClassPremiumRow(_OfRun, Base):
    """A method's premium for one policy-year in one class."""

    __tablename__ = "class_premiums"

    method: Mapped[str] = mapped_column(primary_key=True)
    risk_class: Mapped[int] = mapped_column(primary_key=True)
    premium: Mapped[float]
    severity_level: Mapped[float | None]
    expectile_level: Mapped[float | None]


class PurePremiumRow(_OfRun, Base):
    """What the GLM expects of one policy-year in one class."""

    __tablename__ = "pure_premiums"

    risk_class: Mapped[int] = mapped_column(primary_key=True)
    claim_probability: Mapped[float]
    pure_premium: Mapped[float]
    claim_frequency: Mapped[float | None]


class GiniComparisonRow(_OfRun, Base):
    """`sample` is in_sample or holdout; only the first has a Lorenz curve."""

    __tablename__ = "gini_comparisons"

    sample: Mapped[str] = mapped_column(primary_key=True)
    base: Mapped[str] = mapped_column(primary_key=True)
    challenger: Mapped[str] = mapped_column(primary_key=True)
    gini_index: Mapped[float]
    standard_error: Mapped[float]
    lorenz: Mapped[list[Any] | None]


class RecommendationRow(_OfRun, Base):
    """The min-max choice, and in `diagnostics` what pages show of the fit."""

    __tablename__ = "recommendations"

    method: Mapped[str]
    evidence: Mapped[str]
    tied: Mapped[list[Any]]
    message: Mapped[str]
    diagnostics: Mapped[Document | None] = mapped_column(deferred=True)

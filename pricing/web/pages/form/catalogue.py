"""The form's fields, in their groups. To offer another key of the spec, add a line here."""

from dataclasses import dataclass
from enum import Enum, auto

from pricing.ratemaking.premiums.methods import METHODS, TABLE
from pricing.spec.magnitudes import MAGNITUDES


class Kind(Enum):
    """How a field is shown and read."""

    TEXT = auto()
    COLUMN = auto()
    CLAIMS_COLUMN = auto()
    CHOICE = auto()
    YES_OR_NO = auto()
    FLAG = auto()
    DATE = auto()
    NUMBER = auto()
    LARGE_NUMBER = auto()
    FILTER = auto()
    BY_PERIOD = auto()
    MARKERS = auto()


@dataclass(frozen=True)
class Field:
    """`choices` are values with their wording. A field may be of use only with a claims file."""

    key: str
    label: str
    kind: Kind = Kind.NUMBER
    hint: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    needs_claims: bool = False

    @property
    def is_percentage(self) -> bool:
        """Whether it is typed in percent."""
        return self.key in MAGNITUDES and MAGNITUDES[self.key].is_percentage

    @property
    def name(self) -> str:
        """What the browser sends it as. Under the key itself, a number is in the spec's unit."""
        return f"{self.key}.percent" if self.is_percentage else self.key


def _choice(
    key: str, label: str, choices: dict[str, str], hint: str = "", needs_claims: bool = False
) -> Field:
    return Field(key, label, Kind.CHOICE, hint, tuple(choices.items()), needs_claims)


def _of_claims(key: str, label: str, hint: str) -> Field:
    return Field(key, label, Kind.CLAIMS_COLUMN, hint, needs_claims=True)


_AS_FOUND = {"": "as the file shows"}
_FREQUENCIES = {
    "auto": "as the data suggest",
    "poisson": "number of claims (Poisson)",
    "logit": "claim or no claim (logit)",
    "cloglog": "claim or no claim (cloglog)",
    "tweedie": "amounts with no counts (Tweedie)",
}
_TOTALS = {
    "bootstrap": "bootstrap",
    "forecast": "forecast of next year",
    "exact": "exact",
    "parametric": "parametric",
    "standard-formula": "standard formula",
    "fixed": "a fixed amount",
}
_CLAIM_ROWS = {
    "": "not said",
    "movements": "movements, which are summed",
    "valuations": "valuations; the latest stands",
}

GROUPS = {
    "data": (
        Field("name", "Name", Kind.TEXT, "Runs under one name are its versions."),
        Field("title", "Title", Kind.TEXT, "What this version tries."),
        Field("data.amount", "Claim amount", Kind.CLAIMS_COLUMN),
        Field("data.count", "Number of claims", Kind.CLAIMS_COLUMN),
        Field("data.exposure", "Exposure in years", Kind.COLUMN, "With none, a row is one year."),
        Field("data.current_premium", "Current premium", Kind.COLUMN, "For a whole year."),
        Field("data.period", "Period", Kind.COLUMN, "If the file has several years."),
        Field("data.units", "Sum insured or payroll", Kind.COLUMN, "To rate each unit of it."),
        Field("data.cap", "Cap on large losses", Kind.LARGE_NUMBER, "The excess is shared by all."),
        Field("data.trend", "Trend factor", Kind.BY_PERIOD, "1.05, or 2024 = 1.1, 2025 = 1.05"),
    ),
    "dates": (
        Field("data.exposure_days", "Exposure in days", Kind.COLUMN),
        Field("data.start", "Start date", Kind.COLUMN),
        Field("data.end", "End date", Kind.COLUMN),
        Field("data.as_of", "Day of the extract", Kind.DATE, "Later exposure is not earned."),
        Field("data.end_inclusive", "The end date is covered too", Kind.FLAG),
    ),
    "claims": (
        _of_claims("data.claim_date", "Date of a claim", "The day of the loss."),
        _of_claims("data.claim_key", "Claim number", "Rows that share it are one claim."),
        _of_claims("data.booked", "Date of booking", "Of a payment or a valuation."),
        _choice("data.claim_rows", "A claim's rows are", _CLAIM_ROWS, needs_claims=True),
        Field("data.development", "Development", Kind.BY_PERIOD, "chain-ladder, or 2025 = 1.08"),
        Field("data.development_tail", "Tail factor", hint="Beyond the oldest year: 1.02"),
        Field("data.amount_is_average", "The amount is an average per claim", Kind.FLAG),
    ),
    "reading": (
        Field(
            "data.where",
            "Only these policies",
            Kind.FILTER,
            'product = "motor", value = { above = 0 }',
        ),
        Field(
            "data.claims_where",
            "Only these claims",
            Kind.FILTER,
            'cover = "liability"',
            needs_claims=True,
        ),
        Field("data.missing", "Marks of an empty cell", Kind.MARKERS, "NULL, n/a or age = 999"),
        _choice(
            "data.on_invalid", "Invalid rows", {"error": "stop", "exclude": "leave out and list"}
        ),
        _choice(
            "data.date_order",
            "Order of dates",
            _AS_FOUND | {"dmy": "day first", "mdy": "month first"},
        ),
        _choice("data.decimal", "Decimal mark", _AS_FOUND | {".": "point", ",": "comma"}),
        Field("data.currency", "Currency", Kind.TEXT, "Only printed, as in EUR."),
    ),
    "model": (
        _choice("model.frequency", "Frequency", _FREQUENCIES),
        _choice(
            "model.severity", "Severity", {"gamma": "gamma", "inverse-gaussian": "inverse Gaussian"}
        ),
        _choice("model.interactions", "Interactions", {"": "none", "auto": "search for them"}),
        _choice(
            "model.basis",
            "Basis of the severity curve",
            {x: x for x in ("auto", "poly:2", "poly:3", "tail")},
        ),
        Field("compare.folds", "Hold-out folds", hint="0 compares in sample only."),
        Field("data.customer", "Customer", Kind.COLUMN, "Its rows are held out together."),
        Field("model.credibility", "Credibility for thin levels", Kind.FLAG),
    ),
    "total": (
        _choice("total.method", "Total", _TOTALS, "How the sum of the risk premiums is set."),
        Field(
            "total.level",
            "Level",
            hint="Of the quantile. Only a forecast allows for more than chance.",
        ),
        Field("total.effective", "First day of the tariff", Kind.DATE, "For a forecast."),
        Field("total.annual_trend", "Expected yearly trend", hint="In place of a trend factor."),
        Field(
            "total.cost_of_capital",
            "Cost of capital",
            hint="For a forecast: the part of its margin that is charged.",
        ),
        Field("total.amount", "Amount, for a fixed total", Kind.LARGE_NUMBER),
        Field("total.reinsurance", "Reinsurance", hint="Times the claims above the cap: 1.3"),
    ),
    "methods": (
        _choice("table.source", "Rating table made from", {x: x for x in METHODS if x != TABLE}),
        _choice(
            "table.unknown",
            "A level that the table lacks",
            {"error": "is refused", "average": "gets the average relativity"},
        ),
        Field("table.previous", "Previous table", Kind.TEXT, "A run, such as motor@2."),
        Field("table.max_move", "Largest move of a relativity", hint="From the previous table."),
        Field("pricing.floor", "Floor, times the pure premium"),
    ),
    "gross": (
        Field("commercial.commission", "Commission", hint="Of the gross premium."),
        Field("commercial.expenses", "Expenses", hint="Of the gross premium."),
        Field("commercial.profit", "Profit", hint="Of the gross premium."),
        Field("commercial.claims_handling", "Claims handling", hint="Of the risk premium."),
        Field("commercial.fee", "Fee", Kind.LARGE_NUMBER, "For a policy-year."),
        Field("commercial.minimum", "Minimum premium", Kind.LARGE_NUMBER),
        Field("commercial.max_rise", "Largest rise at renewal"),
        Field("commercial.max_fall", "Largest fall at renewal"),
        Field("commercial.round", "Round to", Kind.LARGE_NUMBER, "A multiple, such as 5."),
        Field(
            "commercial.max_scale",
            "Largest scale",
            hint="1.1 lets all premiums move 10% to make up for the caps.",
        ),
        Field(
            "commercial.renewal_ceiling",
            "Renewal ceiling",
            Kind.YES_OR_NO,
            "No renewal pays more than new business.",
        ),
    ),
}
FIELDS = {field.key: field for fields in GROUPS.values() for field in fields}

# What is ticked in the lists of columns and of methods.
TICKED = {
    "data.key": "Key",
    "model.factors": "Factor",
    "model.smooth": "Smooth",
    "table.unrated": "Not rated",
    "table.increasing": "Rising",
    "table.decreasing": "Falling",
    "pricing.methods": "Methods",
}
BANDS = "model.bands"
LABELS = {key: field.label for key, field in FIELDS.items()} | TICKED | {BANDS: "Bands start at"}

"""The tail measures and their plots as one page."""

from collections.abc import Sequence

from pricing.ratemaking.tail_analysis import TailSample
from pricing.records import Document
from pricing.reporting.html import standalone_page, templates
from pricing.reporting.listings.tails import tail_listings
from pricing.reporting.tail_charts import quantile_plot, var_against_level


def tail_report(source: str, samples: Sequence[TailSample], found: Document) -> str:
    """A self-contained HTML page."""
    groups = [
        (
            [quantile_plot(sample), var_against_level(sample)],
            list(tail_listings({"groups": [group]})),
        )
        for sample, group in zip(samples, found["groups"], strict=True)
    ]
    body = templates().get_template("tail.html").render(groups=groups, warnings=found["warnings"])
    return standalone_page(f"Tail measures of {source}", body)

"""A kept quote's policies as tables."""

from dataclasses import replace

from pricing.governance.quoting.answers import KeptQuote
from pricing.reporting.listings.listing import NOTHING, Listing, facts, figure
from pricing.reporting.listings.quotes import premium_label, steps

_SHOWN_POLICIES, _SHOWN_COLUMNS = 100, 40


def kept_policies(quote: KeptQuote) -> list[Listing]:
    """What was asked and answered, as far as the record has it."""
    inputs, quotes = quote.inputs, quote.quotes
    if not quotes or not inputs:
        rows = [
            [premium_label(name) or name, figure(total.sum), total.sha256]
            for name, total in (quote.totals or {}).items()
        ]
        note = "A file of this size is kept as its hash, not as its rows."
        return [Listing("Premiums", ["", "Sum", "SHA-256"], rows, labels=3, note=note)]
    if len(quotes) == 1:
        asked = [(column, _cell(value)) for column, value in inputs[0].items()]
        return [facts("Policy", asked), replace(steps(quotes[0]), title="Premium")]
    shown = inputs[:_SHOWN_POLICIES]
    columns = list(dict.fromkeys(column for policy in shown for column in policy))[:_SHOWN_COLUMNS]
    premiums = {name: label for name in quotes[0] if (label := premium_label(name))}
    rows = [
        [_cell(policy.get(column)) for column in columns]
        + [figure(priced[name]) for name in premiums]
        for policy, priced in zip(shown, quotes, strict=False)
    ]
    note = f"These are the first {len(rows)}; /api/quotes/{quote.id} has them all."
    headings = columns + [*premiums.values()]
    return [Listing("Policies", headings, rows, len(columns), note * (len(rows) < len(quotes)))]


def _cell(value: object) -> str:
    return NOTHING if value in (None, "") else str(value)

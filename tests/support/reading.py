"""Reading a tiny book of zones, years and amounts from any source."""

import io

from pricing.portfolio.reading import read_portfolio
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Upload


def read_book(source, model=None, **data):
    """Text and bytes are a file's content."""
    keys = {"amount": "paid", "exposure": "years"} | data
    spec = Spec.model_validate({"name": "x", "data": keys, "model": model or {"factors": ["zone"]}})
    source = source.encode() if isinstance(source, str) else source
    return read_portfolio(spec, Upload("book.csv", source) if isinstance(source, bytes) else source)


def levels(found, name="zone"):
    """Each policy's level."""
    column = found.portfolio.columns[name]
    return [column.levels[code] for code in column.codes[found.portfolio.profile]]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()

"""Which method a run is shown by. It loads without NumPy, for listing stored runs."""

from collections.abc import Container


def leading_method(priced: Container[str], recommended: str | None, submitted: str = "") -> str:
    """The one that was submitted, else `table` if it has premiums, else the recommended one."""
    return submitted or ("table" if "table" in priced else recommended or "")

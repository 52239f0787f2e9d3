"""Advice that several warnings give, and that depends on what the spec has set already."""


def on_cap(cap: float | None) -> str:
    """What to do about a few huge claims, as the end of a sentence."""
    return "set data.cap" if cap is None else f"lower data.cap from {cap:,.10g}"


def on_as_of(is_set: bool) -> str:
    """A sentence on how to tell which exposure is earned."""
    if is_set:
        return "Check that data.as_of is the day of the extract."
    return "Set data.as_of to the day of the extract."

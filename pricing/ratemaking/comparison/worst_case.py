"""Which challenger counts against a base. It loads without NumPy, for listing stored runs."""


def challenger_rank(index: float, standard_error: float) -> tuple[bool, float]:
    """Sorts a base's challengers, the worst for it last.

    One with the same premiums scores 0 ± 0, which would hide the real uncertainty.
    """
    return standard_error > 0, round(index, 9)

"""The rounding of double precision."""

UNIT_ROUNDOFF = 2.0**-53


def round_up(value: float, operations: float) -> float:
    """Return an upper bound on a nonnegative sum that took ``operations`` rounded steps."""
    return float(value) * (1 + (operations + 2) * 2.0**-52)

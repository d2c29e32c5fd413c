"""The public way into the free Lie algebra."""

from qiskit_bch._algebra.free.elements import LieElement, free_algebra


def free_generators(*names: str, basis: str = "hall") -> tuple[LieElement, ...]:
    """Return the generators of a free Lie algebra with exact rational coefficients.

    Two calls with the same names and basis give the same algebra.

    Args:
        names: Distinct identifiers. Their order is the alphabetical order of the basis.
        basis: How elements are written: ``"hall"`` (the classical Hall basis), ``"lyndon"``, or
            ``"right_nested"`` (independent commutators of the form [X₁, [X₂, [..., Xₙ]]]).

    Returns:
        One element for each name.

    Example:
        >>> A, B = free_generators("A", "B")
        >>> A + A.bracket(A.bracket(B)) / 12
        A + 1/12 [[B,A],A]
    """
    if not names:
        raise ValueError("names is empty: give at least one, as in free_generators('A', 'B')")
    seen = set()
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"names must be strings, as in free_generators('A', 'B'), got {name!r}")
        if not name.isidentifier():
            raise ValueError(f"each of names must be an identifier such as 'H_1', got {name!r}")
        if name in seen:
            raise ValueError(f"names must be distinct, got {name!r} twice")
        seen.add(name)
    return free_algebra(names, basis).generators()

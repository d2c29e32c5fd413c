"""``qiskit-bch series``."""

from argparse import Namespace
from collections.abc import Callable
from itertools import takewhile
from typing import Any, NamedTuple

from qiskit_bch import _series
from qiskit_bch._algebra.free import free_generators
from qiskit_bch._algebra.free.elements import LieElement
from qiskit_bch._frontend.command.outcome import Outcome
from qiskit_bch._series.bounds import MAX_ORDER
from qiskit_bch._series.operands import highest_exact_degree
from qiskit_bch._series.polynomial import TruncationBound


class _Series(NamedTuple):
    symbol: str
    first_degree: int
    terms: Callable[[LieElement, LieElement, int], list[LieElement]]
    bound: Callable[[LieElement, LieElement, int], TruncationBound]


_SERIES = {
    "bch": _Series(
        "Phi",
        1,
        lambda a, b, order: _series.bch_terms([a, b], order),
        lambda a, b, order: _series.bch_bound([a, b], order),
    ),
    "symmetric": _Series("W", 1, _series.symmetric_bch_terms, _series.symmetric_bch_bound),
    "zassenhaus": _Series("C", 2, _series.zassenhaus_terms, _series.zassenhaus_bound),
}


def run(options: Namespace) -> Outcome:
    series = _SERIES[options.series]
    a, b = free_generators("A", "B", basis=options.basis)
    if options.bound:
        if options.order > (limit := _highest_bounded_order(series, a, b)):
            raise ValueError(
                f"--order {options.order} is too high for --bound: past {limit}, the polynomial's "
                "degree is above the limit of exact arithmetic"
            )
        outcome = _bound(series.bound(a, b, options.order), options)
    else:
        outcome = _terms(series, series.terms(a, b, options.order), options)
    request = {"series": options.series, "order": options.order, "basis": options.basis}
    return Outcome(outcome.text, request | outcome.data)


def _highest_bounded_order(series: _Series, a: LieElement, b: LieElement) -> int:
    orders = range(1, MAX_ORDER + 1, 2 if series.symbol == "W" else 1)
    limit = highest_exact_degree([a, b])
    return max(takewhile(lambda order: series.bound(a, b, order).degrees[-1] <= limit, orders))


def _terms(series: _Series, terms: list[LieElement], options: Namespace) -> Outcome:
    lines, entries = [], []
    for degree, term in enumerate(terms, series.first_degree):
        name, expression = f"{series.symbol}_{degree}", str(term)
        if options.latex:
            name = series.symbol.replace("Phi", r"\Phi") + f"_{{{degree}}}"
            expression = term.to_latex()
        lines.append(f"{name} = {expression}")
        coefficients = {bracket: str(value) for bracket, value in term.coefficients().items()}
        entries.append({"degree": degree, "expression": expression, "coefficients": coefficients})
    return Outcome("\n".join(lines) or "No terms up to this order.", {"terms": entries})


def _bound(bound: TruncationBound, options: Namespace) -> Outcome:
    from sympy import latex

    coefficients: dict[int, Any] = bound.coefficients()
    write = latex if options.latex else str
    template = r"\left({}\right) |t|^{{{}}}" if options.latex else "({}) |t|^{}"
    written = {degree: write(value) for degree, value in coefficients.items() if value != 0}
    summands = [template.format(value, degree) for degree, value in written.items()]
    terms = [{"degree": degree, "expression": value} for degree, value in written.items()]
    return Outcome("\n+ ".join(summands), {"bound": " + ".join(summands), "terms": terms})

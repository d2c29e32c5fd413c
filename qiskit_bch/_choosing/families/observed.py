"""Formulas for the few, long steps that an observable or a state allows."""

from qiskit_bch._choosing.problem import Assessment, Problem, Run


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    return []

"""Formulas for a large diagonal part and a small rest."""

from qiskit_bch._choosing.problem import Assessment, Problem, Run


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    return []

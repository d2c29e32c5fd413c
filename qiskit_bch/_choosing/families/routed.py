"""Orders of the terms that suit a device."""

from qiskit_bch._choosing.problem import Assessment, Problem, Run


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    return []

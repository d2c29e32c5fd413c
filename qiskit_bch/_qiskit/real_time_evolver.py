"""A certified evolver for qiskit-algorithms, which is an optional extra."""

from collections.abc import Mapping
from itertools import chain
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2

from qiskit_bch._arguments import checked_count, checked_time, checked_tolerance
from qiskit_bch._formulas.driven.drive import parameters_of
from qiskit_bch._qiskit.claims import evolution_of
from qiskit_bch._qiskit.plan import plan_evolution
from qiskit_bch._qiskit.stepwise import plan_steps

try:
    from qiskit_algorithms import RealTimeEvolver, TimeEvolutionResult
    from qiskit_algorithms.observables_evaluator import estimate_observables
except ImportError as cause:
    _MISSING: ImportError | None = cause
    RealTimeEvolver = object
else:
    _MISSING = None

if TYPE_CHECKING:
    from qiskit_algorithms import TimeEvolutionProblem


class CertifiedTrotterQRTE(RealTimeEvolver):
    """A replacement for qiskit-algorithms' ``TrotterQRTE`` that picks its formula and steps.

    :meth:`evolve` returns a ``TimeEvolutionResult`` with a ``certificate``. With ``aux_operators``,
    each of their values, at each of the result's ``times``, is within the tolerance of the
    time-ordered evolution's. Without them, the evolved state is.

    Args:
        tolerance: The largest error allowed, besides the estimator's own.
        estimator: An ``EstimatorV2``, needed for ``aux_operators``.
        min_steps: With ``aux_operators``, take at least this many steps, to have more values.

    Raises:
        ImportError: If qiskit-algorithms is not installed.

    Example:
        >>> from qiskit.circuit import Parameter
        >>> from qiskit.primitives import StatevectorEstimator
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> from qiskit_algorithms import TimeEvolutionProblem
        >>> t = Parameter("t")
        >>> problem = TimeEvolutionProblem(
        ...     SparsePauliOp(["X", "Z"], [1 - t, t]),
        ...     time=1.0,
        ...     initial_state=QuantumCircuit(1),
        ...     aux_operators=[SparsePauliOp("Z")],
        ...     t_param=t,
        ... )
        >>> result = CertifiedTrotterQRTE(1e-4, StatevectorEstimator()).evolve(problem)
        >>> print(f"{result.aux_ops_evaluated[0][0]:.3f}", result.certificate.bound <= 1e-4)
        0.558 True
    """

    def __init__(
        self, tolerance: float, estimator: BaseEstimatorV2 | None = None, *, min_steps: int = 1
    ) -> None:
        if _MISSING is not None:
            raise ImportError(
                "CertifiedTrotterQRTE needs qiskit-algorithms: pip install 'qiskit-bch[algorithms]'"
            ) from _MISSING
        self.tolerance = checked_tolerance(tolerance)
        self.estimator = estimator
        self.min_steps = checked_count("min_steps", min_steps)

    @classmethod
    def supports_aux_operators(cls) -> bool:
        """Return True."""
        return True

    def evolve(self, evolution_problem: "TimeEvolutionProblem") -> "TimeEvolutionResult":
        """Evolve the problem's ``initial_state``, and measure its ``aux_operators`` on the way."""
        problem, tolerance = evolution_problem, checked_tolerance(self.tolerance)
        if problem.initial_state is None:
            raise ValueError("the TimeEvolutionProblem must have an initial_state")
        if problem.aux_operators is not None and self.estimator is None:
            raise ValueError("the TimeEvolutionProblem has aux_operators, so it needs an estimator")
        hamiltonian, state = _with_values_bound(problem)
        time, operators = checked_time(problem.time), problem.aux_operators
        listed = operators.values() if isinstance(operators, Mapping) else operators or ()
        # In qiskit-algorithms, a plain 0 stands for the zero operator.
        measured = [each for each in listed if not (isinstance(each, Number) and each == 0)]
        threshold = problem.truncation_threshold
        if measured:
            evolution = evolution_of(
                hamiltonian, time, "spectral", measured, state, problem.t_param
            )
            certificate, circuits = plan_steps(evolution, tolerance, self.min_steps, threshold)
        else:
            plan = plan_evolution(
                hamiltonian, time, tolerance, initial_state=state, time_parameter=problem.t_param
            )
            certificate, circuits = plan.certificate, iter([plan.circuit()])

        observables, count = [], 0
        for evolved in chain([state], map(state.compose, circuits)):
            count += 1
            if operators is not None:
                values = estimate_observables(self.estimator, evolved, operators, None, threshold)
                observables.append(values)
        last = observables[-1] if observables else None
        result = TimeEvolutionResult(
            evolved, last, observables or None, np.linspace(0, time, count)
        )
        result.certificate = certificate
        return result


def _with_values_bound(problem: "TimeEvolutionProblem") -> tuple[Any, QuantumCircuit]:
    """Return the Hamiltonian and the initial state, with ``param_value_map`` applied."""
    hamiltonian, state = problem.hamiltonian, problem.initial_state
    if not isinstance(state, QuantumCircuit):
        raise TypeError(
            f"initial_state must be a QuantumCircuit or a Statevector, got {type(state).__name__}"
        )
    values = {p: v for p, v in (problem.param_value_map or {}).items() if p != problem.t_param}
    if own := {p: values[p] for p in parameters_of(hamiltonian) if p in values}:
        hamiltonian = hamiltonian.assign_parameters(own)
    # The certificate reads an evolution gate by its definition, and an exact estimator would not.
    return hamiltonian, state.assign_parameters(values, strict=False).decompose("PauliEvolution")

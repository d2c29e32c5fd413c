"""A certified evolver for qiskit-algorithms, which is an optional extra."""

from collections.abc import Iterator, Mapping
from itertools import chain
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2

from qiskit_bch._arguments import checked_count, checked_time, checked_tolerance
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._circuits.transpiled.running import check_transpiler, transpiled
from qiskit_bch._display import upward
from qiskit_bch._formulas.driven.drive import parameters_of
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._inputs.observables import as_lists, flattened
from qiskit_bch._inputs.states import is_list_of_states, plain_preparation
from qiskit_bch._qiskit.evolver.estimating import Readout
from qiskit_bch._qiskit.evolver.stepwise import plan_steps
from qiskit_bch._qiskit.plan import plan_evolution

try:
    from qiskit_algorithms import AlgorithmError, RealTimeEvolver, TimeEvolutionResult
except ImportError as cause:
    _MISSING: ImportError | None = cause
    RealTimeEvolver = object
else:
    _MISSING = None

if TYPE_CHECKING:
    from qiskit_algorithms import TimeEvolutionProblem

_TRANSPILING = "changes made by the transpiler"
_TRANSPILING_SHARE = 1 / 64  # Of the tolerance. An exact transpiler needs it only for rounding.


class CertifiedTrotterQRTE(RealTimeEvolver):
    """A replacement for qiskit-algorithms' ``TrotterQRTE`` that picks its formula and steps.

    :meth:`evolve` returns a ``TimeEvolutionResult`` with a ``certificate``. With ``aux_operators``,
    each of their values, at each of the result's ``times``, is within the tolerance of the
    time-ordered evolution's. Without them, the evolved state is.

    The ``initial_state`` is written in plain gates for both the proof and the estimator. An
    evolution gate in it stands for its ``definition``, not for the exact exponential.

    Args:
        tolerance: The largest error allowed, besides the estimator's own.
        estimator: An ``EstimatorV2``, needed for ``aux_operators``.
        min_steps: With ``aux_operators``, take at least this many steps, to have more values.
        transpiler: A pass manager, or anything whose ``run`` takes and returns a circuit, for an
            estimator on a device. The operators follow its layout, and ``evolved_state`` is its
            output. It gets symbolic angles, so that it drops no small rotation. What it changes
            all the same is added to the bound, and :meth:`evolve` raises a ``ValueError`` if that
            passes the tolerance.
        transpiler_options: Keywords for the transpiler's ``run``.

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
        self,
        tolerance: float,
        estimator: BaseEstimatorV2 | None = None,
        *,
        min_steps: int = 1,
        transpiler: Any = None,
        transpiler_options: Mapping[str, Any] | None = None,
    ) -> None:
        if _MISSING is not None:
            raise ImportError(
                "CertifiedTrotterQRTE needs qiskit-algorithms: pip install 'qiskit-bch[algorithms]'"
            ) from _MISSING
        self.tolerance = checked_tolerance(tolerance)
        self.estimator = estimator
        self.min_steps = checked_count("min_steps", min_steps)
        check_transpiler(transpiler, transpiler_options)
        self.transpiler = transpiler
        self.transpiler_options = dict(transpiler_options or {})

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
        if is_list_of_states(problem.initial_state):
            raise ValueError(
                "the TimeEvolutionProblem's initial_state must be one state, since the result has "
                "one evolved_state; plan_evolution takes a list of states"
            )
        if np.ndim(problem.time):
            raise ValueError(
                "the TimeEvolutionProblem's time must be one number; min_steps gives values on the "
                "way, and plan_evolution takes a list of times"
            )
        time, operators = checked_time(problem.time), problem.aux_operators
        hamiltonian, state = _with_values_bound(problem)
        state = plain_preparation(state)
        measured = _nonzero_operators(operators)
        threshold = problem.truncation_threshold
        if self.transpiler is not None:
            tolerance -= _TRANSPILING_SHARE * max(tolerance - threshold, 0)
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

        readout = Readout(certificate._claim.observables)
        observables, count, planned = [], 0, certificate
        for evolved in chain([state], map(state.compose, circuits)):
            count += 1
            if self.transpiler is not None:
                evolved, charged = self._transpiled(evolved, planned)
                certificate = max(certificate, charged, key=lambda each: each.bound)
            if operators is not None:
                observables.append(self._measured(readout, evolved, problem))
        last = observables[-1] if observables else None
        result = TimeEvolutionResult(
            evolved, last, observables or None, np.linspace(0, time, count)
        )
        result.certificate = certificate
        return result

    def _transpiled(
        self, circuit: QuantumCircuit, planned: Certificate
    ) -> tuple[QuantumCircuit, Certificate]:
        """Return the circuit that is to run, and a certificate that holds for it."""
        claim = planned._claim
        with_phase = not claim.observables
        output = transpiled(circuit, self.transpiler, self.transpiler_options, with_phase)
        charged = planned._extended({_TRANSPILING: claim.implied_by(output.distance)})
        if not charged.bound <= self.tolerance:
            distance = upward(output.distance)
            raise ValueError(
                f"the transpiler's circuit may be {distance} from the proved "
                f"one, which is too far for tolerance={self.tolerance}; use a transpiler that does "
                f"not approximate, such as exact_pass_manager(backend), or a larger tolerance"
            )
        return output.circuit, charged

    def _measured(
        self, readout: Readout, circuit: QuantumCircuit, problem: "TimeEvolutionProblem"
    ) -> Any:
        """Return a pair (value, metadata) in the place of each of ``aux_operators``."""
        try:
            values, metadata = readout.values(self.estimator, circuit)
        except Exception as cause:  # As qiskit-algorithms reports a failure of any estimator.
            message = f"The primitive job failed: {cause}"
            if self.transpiler is None and "instruction" in str(cause):
                message += "; for a device, give transpiler=exact_pass_manager(backend)"
            raise AlgorithmError(message) from cause
        threshold, operators = problem.truncation_threshold, problem.aux_operators
        truncated = (np.float64(value if abs(value) > threshold else 0) for value in values)
        if _is_named(operators):
            return {name: _placed(each, truncated, metadata) for name, each in operators.items()}
        placed = _placed(operators, truncated, metadata)
        return placed if isinstance(placed, list) else [placed]


def _with_values_bound(problem: "TimeEvolutionProblem") -> tuple[Any, Any]:
    """Return the Hamiltonian and the initial state, with ``param_value_map`` applied."""
    hamiltonian, state = problem.hamiltonian, problem.initial_state
    values = {p: v for p, v in (problem.param_value_map or {}).items() if p != problem.t_param}
    if own := {p: values[p] for p in parameters_of(hamiltonian) if p in values}:
        hamiltonian = hamiltonian.assign_parameters(own)
    if isinstance(state, QuantumCircuit):
        state = state.assign_parameters(values, strict=False)
    return hamiltonian, state


def _is_named(operators: Any) -> bool:
    """Tell a dict from names to operators from one observable, written as {label: coefficient}."""
    if not isinstance(operators, Mapping):
        return False
    coefficients = [each for each in operators.values() if isinstance(each, Number)]
    return len(coefficients) < len(operators) or not any(coefficients)


def _is_zero(operator: Any) -> bool:
    """In qiskit-algorithms, a plain 0 stands for the zero operator."""
    return isinstance(operator, Number) and operator == 0


def _nonzero_operators(operators: Any) -> list[Any]:
    if operators is None:
        return []
    if _is_named(operators):
        operators = list(operators.values())
    return [each for _, each in flattened("aux_operators", operators) if not _is_zero(each)]


def _placed(operators: Any, values: Iterator[float], metadata: dict[str, Any]) -> Any:
    """Lay out the values of the nonzero operators as the operators are nested."""
    operators = as_lists(operators)
    if isinstance(operators, list):
        return [_placed(each, values, metadata) for each in operators]
    return (0.0 if _is_zero(operators) else next(values)), metadata

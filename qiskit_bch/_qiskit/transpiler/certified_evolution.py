"""The pass that shares one error budget among a circuit's evolution gates."""

import math
from collections import Counter
from collections.abc import Hashable

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.synthesis import LieTrotter
from qiskit.transpiler import TransformationPass, TranspilerError

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._arguments import checked_time, checked_tolerance
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._qiskit.certify import estimate_steps
from qiskit_bch._qiskit.plan import plan_evolution
from qiskit_bch._qiskit.probing import check_certifiable, check_circuit_size
from qiskit_bch._qiskit.transpiler.rewriting import rewrite
from qiskit_bch._qiskit.transpiler.warning import warn_if_approximating

_SHOWN_LABEL = 60


class UncertifiableGate(TranspilerError, ValueError):
    """An evolution gate for which the pass can prove no bound."""

    def __init__(self, gate: PauliEvolutionGate | str, cause: object = None) -> None:
        if isinstance(gate, PauliEvolutionGate):
            label = gate.label or gate.name
            label = label if len(label) <= _SHOWN_LABEL else label[:_SHOWN_LABEL] + "..."
            gate = f"cannot certify the PauliEvolution gate '{label}': {cause}"
        super().__init__(gate)


class CertifiedEvolution(TransformationPass):
    """Replace every evolution gate by plain gates, with one bound on the whole circuit's error.

    The spectral errors of all the gates, each counted as often as it can run, add up to at most
    ``tolerance``. Gates inside other gates, controls, integer powers, branches and ``for`` loops
    are included. A gate with a formula of its own keeps it, with a new number of steps. A gate
    with Qiskit's default, one Lie–Trotter step, gets the circuit of :func:`plan_evolution`.

    The property set receives ``"evolution_certificates"``, a certificate for each gate in circuit
    order, and ``"evolution_error_bound"``, their total. Follow the pass with
    :func:`exact_pass_manager`: optimization levels 2 and 3 can break the bound.

    Args:
        tolerance: The largest spectral error allowed for the circuit.

    Raises:
        TranspilerError: When run, if a gate has unbound time or a random formula, or lies in a
            ``while`` loop or under a fractional power. It is also a ``ValueError``.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> from qiskit.transpiler import PassManager
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.append(PauliEvolutionGate(SparsePauliOp(["ZZ", "XI"]), 1.0), [0, 1])
        >>> manager = PassManager([CertifiedEvolution(1e-3)])
        >>> "PauliEvolution" in manager.run(circuit).count_ops()
        False
        >>> manager.property_set["evolution_error_bound"] <= 1e-3
        True
    """

    def __init__(self, tolerance: float) -> None:
        super().__init__()
        self._tolerance = checked_tolerance(tolerance)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit without evolution gates."""
        circuit = dag_to_circuit(dag)
        keys: list[Hashable] = []
        gates: dict[Hashable, PauliEvolutionGate] = {}
        runs: Counter[Hashable] = Counter()

        def note(gate: PauliEvolutionGate, times: float) -> None:
            keys.append(key := _key(gate, times))
            gates.setdefault(key, gate)
            runs[key] += int(times)

        rewrite(circuit, note)
        compiled: dict[Hashable, tuple[QuantumCircuit, Certificate]] = {}
        # The margin covers rounding in the sum of the bounds.
        budget, runs_left = self._tolerance * (1 - (len(gates) + 2) * 2.0**-51), runs.total()
        # What a gate leaves of its share passes on, so those that need none go first.
        for key in sorted(gates, key=lambda key: not _is_exact(gates[key])):
            compiled[key] = _compile(gates[key], budget / runs_left)
            budget, runs_left = budget - runs[key] * compiled[key][1].bound, runs_left - runs[key]

        self.property_set["evolution_certificates"] = [compiled[key][1] for key in keys]
        self.property_set["evolution_error_bound"] = math.fsum(
            runs[key] * certificate.bound for key, (_, certificate) in compiled.items()
        )
        in_order = iter(keys)
        result = rewrite(circuit, lambda *_: compiled[next(in_order)][0])
        if result is None:
            return dag
        warn_if_approximating()
        return circuit_to_dag(result)


def _key(gate: PauliEvolutionGate, runs: float) -> Hashable:
    """Check a gate, and return what it shares with the gates that compile to the same circuit."""
    if math.isinf(runs):
        raise UncertifiableGate(
            gate, "it lies in a loop with no fixed count, or under a fractional power"
        )
    try:
        check_certifiable(gate.synthesis)
        formula = None if _has_default_formula(gate) else id(gate.synthesis)
        return (
            Hamiltonian.of(gate.operator),
            isinstance(gate.operator, list),
            checked_time(gate.time),
            formula,
        )
    except (TypeError, ValueError) as cause:
        raise UncertifiableGate(gate, cause) from cause


def _has_default_formula(gate: PauliEvolutionGate) -> bool:
    return type(gate.synthesis) is LieTrotter and gate.synthesis.reps == 1


def _is_exact(gate: PauliEvolutionGate) -> bool:
    return len(Hamiltonian.of(gate.operator).groups()) <= 1


def _compile(gate: PauliEvolutionGate, tolerance: float) -> tuple[QuantumCircuit, Certificate]:
    try:
        if _has_default_formula(gate):
            plan = plan_evolution(gate.operator, gate.time, tolerance)
            return plan.circuit(), plan.certificate
        estimate = estimate_steps(gate.operator, gate.time, tolerance, formula=gate.synthesis)
        counted = PauliEvolutionGate(gate.operator, gate.time, gate.label, estimate.synthesis)
        check_circuit_size(counted)
        return counted.definition, estimate.certificate
    except ValueError as cause:
        raise UncertifiableGate(gate, cause) from cause

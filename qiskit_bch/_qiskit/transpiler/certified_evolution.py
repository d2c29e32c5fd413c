"""The pass that shares one error budget among a circuit's evolution gates."""

import copy
import math
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.exceptions import QiskitError
from qiskit.synthesis import LieTrotter, MatrixExponential
from qiskit.transpiler import TransformationPass

from qiskit_bch._arguments import checked_time, checked_tolerance
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._qiskit.certify import estimate_steps
from qiskit_bch._qiskit.plan import plan_evolution
from qiskit_bch._qiskit.results import StepEstimate
from qiskit_bch._qiskit.transpiler.rewriting import UncertifiableGate, controlled, rewrite
from qiskit_bch._qiskit.transpiler.warning import warn_if_approximating
from qiskit_bch._syntheses.controls import split_controls
from qiskit_bch._syntheses.probing import check_certifiable, is_ours
from qiskit_bch._syntheses.synthesis import with_reps

_BOUND = "evolution_error_bound"


class _Compiled(NamedTuple):
    circuit: QuantumCircuit
    certificate: Certificate


class CertifiedEvolution(TransformationPass):
    """Replace every evolution gate by plain gates, with one bound on the whole circuit's error.

    The spectral errors of all the gates, each counted as often as it can run, add up to at most
    ``tolerance``. Gates inside other gates, controls, integer powers, branches and ``for`` loops
    are included. A gate with a formula of its own keeps it, with a new number of steps. A gate
    with Qiskit's default, one Lie–Trotter step, or with ``MatrixExponential``, gets the circuit of
    :func:`plan_evolution`.

    The property set receives ``"evolution_certificates"``, a certificate for each gate in circuit
    order, and ``"evolution_error_bound"``, their total. The total is also added to the circuit's
    ``metadata["evolution_error_bound"]``, which survives a batch of circuits and QPY. Follow the
    pass with :func:`exact_pass_manager`: optimization levels 2 and 3 can break the bound.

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
        gates: dict[Hashable, tuple[PauliEvolutionGate, str]] = {}
        runs: Counter[Hashable] = Counter()

        def note(gate: PauliEvolutionGate, times: float, control: str) -> None:
            key = _key(gate, times), control
            keys.append(key)
            gates.setdefault(key, (gate, control))
            runs[key] += int(times)

        rewrite(circuit, note)
        compiled: dict[Hashable, _Compiled] = {}
        # The margin covers rounding in the sum of the bounds.
        budget = self._tolerance * (1 - (len(gates) + 2) * 2.0**-51)
        runs_left = runs.total()
        # What a gate leaves of its share passes on, so those that need none go first.
        for key in sorted(gates, key=lambda key: not _is_exact(gates[key][0])):
            compiled[key] = _compile(*gates[key], budget / runs_left)
            budget -= runs[key] * compiled[key].certificate.bound
            runs_left -= runs[key]

        self.property_set["evolution_certificates"] = [compiled[key].certificate for key in keys]
        total = math.fsum(runs[key] * each.certificate.bound for key, each in compiled.items())
        self.property_set[_BOUND] = total
        in_order = iter(keys)
        result = rewrite(circuit, lambda *_: compiled[next(in_order)].circuit)
        if result is not None:
            warn_if_approximating()
            dag = circuit_to_dag(result)
        # An earlier run of the pass has left its errors in the circuit.
        earlier = (circuit.metadata or {}).get(_BOUND, 0.0)
        total = math.nextafter(earlier + total, math.inf) if earlier and total else earlier + total
        dag.metadata = {**(circuit.metadata or {}), _BOUND: total}
        return dag


def _key(gate: PauliEvolutionGate, runs: float) -> Hashable:
    """Check a gate, and return what it shares with the gates that compile to the same circuit."""
    if math.isinf(runs):
        raise UncertifiableGate(
            gate, "it lies in a loop with no fixed count, or under a fractional power"
        )
    try:
        if not _is_planned(gate):
            check_certifiable(gate.synthesis)
        hamiltonian, controls = split_controls(gate.operator)
        return (
            hamiltonian,
            tuple(controls.items()),
            isinstance(gate.operator, list),
            checked_time(gate.time),
            None if _is_planned(gate) else id(gate.synthesis),
        )
    except (TypeError, ValueError) as cause:
        raise UncertifiableGate(gate, cause) from cause


def _is_planned(gate: PauliEvolutionGate) -> bool:
    """Whether the gate asks for no formula of its own."""
    kind = type(gate.synthesis)
    return kind is MatrixExponential or (kind is LieTrotter and gate.synthesis.reps == 1)


def _is_exact(gate: PauliEvolutionGate) -> bool:
    return len(split_controls(gate.operator)[0].groups()) <= 1


def _compile(gate: PauliEvolutionGate, control: str, tolerance: float) -> _Compiled:
    if control and not _takes_controls(gate):
        circuit, certificate = _compile(gate, "", tolerance)
        return _Compiled(controlled(circuit, control), certificate)
    operator = controlled(gate, control).operator
    try:
        if _is_planned(gate):
            result: StepEstimate = plan_evolution(operator, gate.time, tolerance)
        else:
            result = estimate_steps(operator, gate.time, tolerance, formula=gate.synthesis)
        return _Compiled(result.circuit(), result.certificate)
    except ValueError as cause:
        raise UncertifiableGate(gate, cause) from cause


def _takes_controls(gate: PauliEvolutionGate) -> bool:
    """Qiskit writes controls as projectors, which another package's formula may not know."""
    try:
        if not (_is_planned(gate) or is_ours(gate.synthesis)):
            with_reps(copy.deepcopy(gate.synthesis), 1).expand(controlled(gate, "1"))
    except (AttributeError, TypeError, ValueError, QiskitError):
        return False
    return True

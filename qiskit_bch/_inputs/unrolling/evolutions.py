"""The circuit that an evolution gate stands for, if it stands for only one."""

import copy
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import MatrixExponential, ProductFormula, QDrift

from qiskit_bch._inputs.unrolling.refusal import Refusal
from qiskit_bch._syntheses import probing
from qiskit_bch._syntheses.definitions import circuit_distance, definition_drift

EVOLUTION = "PauliEvolution"
_FEW_ROTATIONS = 100_000  # An evolution gate with fewer needs no check of its size.
_REMEDY = "decompose the circuit first, and run that"


class Defined(NamedTuple):
    """What the transpiler builds is within ``drift`` of ``circuit``, in the spectral norm."""

    circuit: QuantumCircuit
    drift: float = 0.0


def defined(gate: PauliEvolutionGate) -> Defined:
    """``decompose`` takes a stored definition, and the transpiler builds its own."""
    if gate.name != EVOLUTION and gate._definition is not None:
        return Defined(gate._definition)  # Under another name, as after reverse_ops, it does not.
    reps = None
    if isinstance(gate.synthesis, ProductFormula):
        _check_formula(gate)
        reps = probing.reps_of(gate)
        if gate._definition is None and _most_rotations(gate, reps) > _FEW_ROTATIONS:
            probing.check_circuit_size(gate)
    if _is_random(gate):
        raise _random(gate.synthesis)
    drift = definition_drift(gate, reps)
    return Defined(copy.copy(gate).definition, drift)  # The copy keeps what would go stale.


def _check_formula(gate: PauliEvolutionGate) -> None:
    if isinstance(gate.synthesis, QDrift):
        raise _random(gate.synthesis)
    try:
        probing.check_certifiable(gate.synthesis)
    except ValueError:
        raise Refusal(
            f"has an evolution gate whose {type(gate.synthesis).__name__} builds its own gates, "
            f"which the transpiler may or may not use; {_REMEDY}"
        ) from None


def _random(synthesis: Any) -> Refusal:
    return Refusal(
        f"has an evolution gate with the random {type(synthesis).__name__}, which draws other "
        f"gates each time that it is compiled; {_REMEDY}"
    )


def _is_random(gate: PauliEvolutionGate) -> bool:
    """Ask another package's synthesis several times."""
    synthesis = gate.synthesis
    if probing.is_ours(synthesis) or probing.is_stock(synthesis):
        return False
    if type(synthesis) is MatrixExponential:
        return False
    synthesis = copy.deepcopy(synthesis)  # Drawing must leave the user's generator alone.
    first = synthesis.synthesize(gate)
    return any(circuit_distance(first, synthesis.synthesize(gate)) for _ in range(probing.DRAWS))


def _most_rotations(gate: PauliEvolutionGate, reps: int) -> int:
    """Bound the size of a formula of Suzuki's."""
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    order = getattr(gate.synthesis, "order", 1)
    return reps * sum(map(len, parts)) * 3 ** min(int(order), 40)

"""Taking the preparation off a circuit V that runs from all zeros.

For any gates P, V|0⟩ = W φ with W = V P† and φ = P|0⟩. So for the state ψ of the claim,

    ‖V|0⟩ - Uψ‖ ≤ ‖(W - U)ψ‖ + ‖φ - ψ‖,

up to phases. P is a guess, and a good one leaves a W that is just the steps.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import HGate, UnitaryGate, XGate

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.claim import UNITARY_DIAMETER
from qiskit_bch._circuits.leading import leading_gates, merged_preparations
from qiskit_bch._circuits.marks import marks_in
from qiskit_bch._circuits.pieces import (
    Gate,
    Pieces,
    Placed,
    from_matrix,
    in_runs,
    pieces_of,
    with_qubits_exchanged,
)
from qiskit_bch._circuits.recognising import Candidate, likeliest
from qiskit_bch._circuits.spins import NEGLIGIBLE
from qiskit_bch._inputs.layouts import Form
from qiskit_bch._inputs.states import label_near, original_preparation, state_of
from qiskit_bch._simulation.states import State

_VECTOR_QUBITS = 22
_SAME_STATE = 0.1  # Past this distance, the circuit prepares another state than was given.
_ROUNDING = 1e-6
_FAR_EVENER = 0.25  # A fitted cut can hide a wrong field, so it must do far better to be taken.

_FROM_ZEROS = "the circuit runs from zeros"
_NO_END = "it is not plain where its preparation ends"
_MERGED = (
    "its preparation seems merged with its first step; the bound is for the state that makes all "
    "its steps equal"
)
_GUESS = (
    "which is a guess; to be sure that it is yours, give initial_state, or put a barrier after "
    "the preparation before any transpiling"
)


class Preparation(NamedTuple):
    """The circuit's output from zeros is within ``distance`` of that of ``rest`` from ``state``.

    Unless it ``is_sure``, the rest may hold a part of the preparation, or lack a part of a step.
    """

    state: State
    rest: Pieces
    distance: float
    note: str
    is_sure: bool


class _Cut(NamedTuple):
    """``found`` is the ``rest`` as it reads.

    ``mark`` says where the cut is, if the circuit's author drew it. It ``is_fitted`` if it was
    chosen to make the rest's angles add up to H·t, so that they prove nothing by doing so.
    """

    gates: list[Placed]
    state: State
    rest: Pieces
    found: Candidate
    mark: str = ""
    is_fitted: bool = False

    @property
    def is_exact(self) -> bool:
        return self.found.is_clear and self.found.diagnosis.is_exact

    @property
    def is_plain(self) -> bool:
        """Whether the rest is seen to be steps and nothing else, but for a last permutation."""
        cause = self.found.cause
        found = self.found if cause is None or cause.mended is None else cause.mended
        return found.is_even or (found.is_clear and not self.is_fitted)

    @property
    def is_sure(self) -> bool:
        return bool(self.mark) or self.is_plain


def split_off(
    circuit: QuantumCircuit, pieces: Pieces, target: PauliSum, given: State | None
) -> Preparation:
    """``target`` is H·t. Without a ``given`` state, it is the one that the circuit prepares."""
    if given is not None:
        return _for_given(circuit, pieces, target, given)
    cut = _guessed(circuit, pieces, target)
    state, distance = _named(cut.state)
    if not cut.is_sure:
        note = f"{_FROM_ZEROS}, but {_NO_END}; the bound is for the state {state.name}, {_GUESS}"
    elif cut.is_fitted:
        note = f"{_FROM_ZEROS}, and {_MERGED}, {_GUESS}"
    else:
        note = f"{_FROM_ZEROS}, and its leading gates prepare the state {state.name}"
        if not cut.is_plain:
            note += f", if the preparation ends {cut.mark}"
    return Preparation(state, cut.rest, distance, note, cut.is_sure)


def _for_given(
    circuit: QuantumCircuit, pieces: Pieces, target: PauliSum, given: State
) -> Preparation:
    note = f"{_FROM_ZEROS}, and is compared with the evolution of initial_state"
    cut = _cut(pieces, _gates_of(original_preparation(given)), target)
    is_sure = cut.is_plain
    if not cut.found.is_clear:
        guess = _guessed(circuit, pieces, target, given)
        is_off = not guess.is_plain and _distance(guess.state, given) >= _ROUNDING
        if is_off and (turned := _turned_to(given, guess.gates)) is not None:
            guess = _cut(pieces, turned, target)._replace(is_fitted=True)
        distance = _distance(guess.state, given)
        # A fitted cut may be off through no fault of the circuit, which would then pay for it.
        if distance < (_ROUNDING if guess.is_fitted else _SAME_STATE):
            cut, is_sure = guess, guess.is_sure or distance < _ROUNDING
        elif not is_sure and guess.is_plain and distance < math.inf:
            note += f", but its leading gates prepare another state, {_named(guess.state)[0].name}"
        elif not is_sure:
            note += f"; {_NO_END}, so its steps were not compared with H·t"
    distance = min(_distance(cut.state, given), UNITARY_DIAMETER)
    return Preparation(given, cut.rest, distance, note, is_sure)


def _guessed(
    circuit: QuantumCircuit, pieces: Pieces, target: PauliSum, given: State | None = None
) -> _Cut:
    """Take a cut after which the steps are plain to see, or else go by how the circuit is built."""
    marked = []
    for cut in _marked_cuts(circuit, pieces, target):
        if cut.is_exact:
            return cut
        marked.append(cut)
    by_angles = None
    if (leading := leading_gates(pieces, target)) is not None:
        by_angles = _cut(pieces, leading, target)
        if by_angles.found.is_clear:
            return by_angles
    likely = [*marked, *filter(None, [by_angles])] or [_cut(pieces, _first_layer(pieces), target)]
    best = next((cut for cut in likely if cut.is_plain), likely[0])
    if best.found.is_even or (merged := _merged_cut(pieces, target)) is None:
        return best
    if best.mark and not merged.is_plain:
        return best
    if given is not None and _distance(best.state, given) >= _ROUNDING:
        return merged
    return merged if merged.found.unevenness < _FAR_EVENER * best.found.unevenness else best


def _cut(pieces: Pieces, preparation: list[Placed], target: PauliSum) -> _Cut:
    rest = _without(pieces, preparation)
    found = likeliest(rest, target, with_phase=False)
    return _Cut(preparation, _state_from(preparation, pieces.num_qubits), rest, found)


def _merged_cut(pieces: Pieces, target: PauliSum) -> _Cut | None:
    cuts = []
    for preparation in merged_preparations(pieces, target):
        cuts.append(_cut(pieces, preparation, target)._replace(is_fitted=True))
        if cuts[-1].is_plain:
            break
    return min(cuts, key=lambda cut: cut.found.unevenness, default=None)


def _turned_to(state: State, gates: list[Placed]) -> list[Placed] | None:
    """Return the one-qubit gates nearest to these that prepare a product state, if that is near."""
    if state.factors is None or state.gates or any(len(each.wires) > 1 for each in gates):
        return None
    matrices = [np.eye(2, dtype=complex) for _ in state.factors]
    for gate, (wire,) in gates:
        matrices[wire] = gate.matrix @ matrices[wire]
    turned = list(gates)
    for wire, (zero, one) in enumerate(state.factors):
        basis = np.array([[zero, -one.conjugate()], [one, zero.conjugate()]])
        overlaps = np.diag(basis.conj().T @ matrices[wire])
        if abs(overlaps[0]) < math.cos(_SAME_STATE):
            return None
        nearest = basis * np.exp(1j * np.angle(overlaps))
        turned.append(Placed(from_matrix(nearest @ matrices[wire].conj().T), (wire,)))
    return turned


def _marked_cuts(circuit: QuantumCircuit, pieces: Pieces, target: PauliSum) -> Iterator[_Cut]:
    """Routing may have moved the qubits by the time of a mark, which makes it a mere guess."""
    is_routed = circuit.layout is not None and circuit.layout.final_layout is not None
    for mark in marks_in(circuit, pieces.num_qubits):
        cut = _cut(pieces, _gates_of(mark.preparation), target)
        is_doubtful = mark.may_hold_a_step or (is_routed and cut.found.cause is not None)
        if cut.is_exact or not is_doubtful:
            yield cut._replace(mark=mark.end) if mark.is_sole and not is_routed else cut


def _first_layer(pieces: Pieces) -> list[Placed]:
    """Return the X gates that qubits begin with, or the H gates if all begin with one."""
    firsts: dict[int, Placed] = {}
    for placed in pieces.gates():
        for wire in placed.wires:
            firsts.setdefault(wire, placed)

    def those_like(matrix: np.ndarray) -> list[Placed]:
        own = (firsts[wire] for wire in firsts if wire < pieces.num_qubits)
        fixed = (each for each in own if len(each.wires) == 1 and not each.gate.is_timed)
        return [each for each in fixed if _gap(each.gate.matrix, matrix) < NEGLIGIBLE]

    hadamards = those_like(HGate().to_matrix())
    return hadamards if len(hadamards) == pieces.num_qubits else those_like(XGate().to_matrix())


def _gates_of(preparation: QuantumCircuit) -> list[Placed]:
    return list(pieces_of(preparation, preparation.num_qubits, form=Form(prepared=True)).gates())


def _without(pieces: Pieces, preparation: list[Placed]) -> Pieces:
    """Return V P†. The gates that V and P begin with alike cancel."""
    gates = list(pieces.gates())
    queues: list[deque[int]] = [deque() for _ in range(pieces.width)]
    for index, (_, wires) in enumerate(gates):
        for wire in wires:
            queues[wire].append(index)
    cancelled: set[int] = set()
    undone: list[Placed] = []
    blocked: set[int] = set()
    for gate, wires in preparation:
        heads = [queues[wire][0] for wire in wires if queues[wire] and wire not in blocked]
        is_next = len(heads) == len(wires) and len(set(heads)) == 1
        if is_next and _are_equal(gates[heads[0]], Placed(gate, wires)):
            cancelled.add(heads[0])
            for wire in wires:
                queues[wire].popleft()
        else:
            undone.append(Placed(gate.inverse(), wires))
            blocked.update(wires)
    kept = [each for index, each in enumerate(gates) if index not in cancelled]
    lost = math.fsum(gates[index].gate.error for index in cancelled)
    phases = [*pieces.phases, Gate(np.eye(1, dtype=complex), lost)]
    return replace(pieces, in_order=in_runs([*undone[::-1], *kept]), phases=phases)


def _are_equal(first: Placed, second: Placed) -> bool:
    if first.gate.is_timed or first.wires != second.wires:
        return False
    return np.array_equal(first.gate.matrix, second.gate.matrix)


def _state_from(preparation: list[Placed], num_qubits: int) -> State:
    circuit = QuantumCircuit(num_qubits)
    for gate, wires in preparation:
        circuit.append(UnitaryGate(with_qubits_exchanged(gate.matrix), check_input=False), wires)
    state = state_of(circuit, num_qubits, "circuit's preparation")
    name = f"of its first {len(preparation):,} gates, or their equivalent"
    error = state.error + math.fsum(gate.error for gate, _ in preparation)
    return replace(state, name=name, error=error)


def _named(state: State) -> tuple[State, float]:
    """Return the state as a label if it has one, and how far that moves it."""
    if (label := label_near(state)) is None:
        return state, 0.0
    named = state_of(label, state.num_qubits)
    return named, _distance(state, named)


def _distance(first: State, second: State) -> float:
    """Bound the distance of two states up to a phase, or give infinity if there is no telling."""
    errors = 2 * (first.error + second.error)  # They also cover the rounding here.
    by_gates = math.inf
    is_alike = [each.qubits for each in first.gates] == [each.qubits for each in second.gates]
    if is_alike and first.factors is not None and second.factors is not None:
        gates = ((a.matrix, b.matrix) for a, b in zip(first.gates, second.gates, strict=True))
        pairs = [*zip(first.factors, second.factors, strict=True), *gates]
        by_gates = math.fsum(_gap(a, b) for a, b in pairs)
    if by_gates <= errors or first.num_qubits > _VECTOR_QUBITS:
        return by_gates + errors
    return _gap(first.vector(), second.vector()) * (1 + 1e-9) + errors


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    turned = first * np.exp(1j * np.angle(np.vdot(first, second)))
    return float(np.linalg.norm(turned - second))

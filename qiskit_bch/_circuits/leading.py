"""Guessing from a circuit's angles which of its leading gates prepare a state.

Moving all Clifford gates to the start leaves rotations, on the qubits as they end. Those of the
evolution add up to H·t, and the others come first. No bound rests on the guess.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial
from itertools import permutations
from typing import NamedTuple

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford
from scipy.cluster.hierarchy import DisjointSet

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._circuits import cliffords
from qiskit_bch._circuits.cliffords import Tableau, clifford_near, signed, word_of
from qiskit_bch._circuits.pieces import Pieces, Placed, pieces_of, standard_gate
from qiskit_bch._circuits.spins import NEGLIGIBLE
from qiskit_bch._circuits.splitting import Split, Style, splits_of
from qiskit_bch._formulas.rotations import set_bits, string_bits

Bits = tuple[int, int]  # A string's x and z.

_ALIKE = 0.25  # From one step to the next, an angle changes by less than this share.
_EXPLAINED = 0.1  # Leading rotations are a preparation if they leave this share of the misfit.
_ROUNDED = 1e-7  # Of a coefficient.
_FIELDS = {"X": (1, 0), "Y": (1, 1), "Z": (0, 1)}


class _Unit(NamedTuple):
    """Gates that are split as one."""

    gates: list[Placed]
    split: Split

    @property
    def wires(self) -> tuple[int, ...]:
        return self.gates[0].wires


class _Turn(NamedTuple):
    """The rotation exp(-i ``coeff`` P), and the coefficient of the next one about its string."""

    string: Bits
    coeff: float
    following: float


class _Guess(NamedTuple):
    misfit: float
    gates: list[Placed]


def leading_gates(pieces: Pieces, target: PauliSum) -> list[Placed] | None:
    """Return a preparation after which the circuit's angles come nearest to ``target``, H·t."""
    wanted = _coefficients(target)
    guesses = (_guess(pieces, wanted, style) for style in Style)
    best = min(filter(None, guesses), key=lambda guess: guess.misfit, default=None)
    return None if best is None else best.gates


def merged_preparations(pieces: Pieces, target: PauliSum) -> Iterator[list[Placed]]:
    """Yield guesses for a preparation whose last gates a compiler has merged with the first step.

    The evolution starts where its couplings add up to those of H·t, counted from the end. All that
    comes earlier prepares the state, less the fields that the later gates lack.
    """
    wanted = _coefficients(target)
    units = list(_units(pieces, Style.MERGED))
    turns = _from_the_end(pieces, units)[0]
    if not (firsts := _first_couplings(turns, wanted)):
        return
    leading = _before(pieces, units, firsts)
    prefix = _up_to_the_last_rotation(units, leading)
    others = [units[k] for k in sorted(set(range(len(units))) - set(prefix))]
    turns, tableau = _from_the_end(pieces, others)
    if (gates := _clifford_gates(pieces, tableau, _reach(pieces, units, leading))) is None:
        return
    gates = [gate for k in prefix for gate in units[k].gates] + gates
    lacking = defaultdict(float, wanted)
    for turn in (turn for each in turns for turn in each):
        lacking[turn.string] -= turn.coeff
    for fields in _fields_undone(pieces.num_qubits, lacking):
        yield gates + fields


def _coefficients(target: PauliSum) -> dict[Bits, float]:
    labels = zip(labels_of(target.terms), target.coeffs.tolist(), strict=True)
    return {string_bits(*label): coeff for label, coeff in labels}


def _first_couplings(turns: list[list[_Turn]], wanted: dict[Bits, float]) -> set[int]:
    """Return the unit from which on each coupling adds up, or none unless they all do."""
    left = {(x, z): coeff for (x, z), coeff in wanted.items() if (x | z).bit_count() > 1 and coeff}
    firsts = set()
    for index in reversed(range(len(turns))):
        for string, coeff, _ in turns[index]:
            if string in left:
                left[string] -= coeff
                if abs(left[string]) <= _ROUNDED * abs(wanted[string]):
                    del left[string]
                    firsts.add(index)
    return set() if left else firsts


def _before(pieces: Pieces, units: list[_Unit], firsts: set[int]) -> list[int]:
    """Return the units that none of the ``firsts`` leads to."""
    evolving = set(range(pieces.num_qubits, pieces.width))
    leading = []
    for index, unit in enumerate(units):
        if index in firsts or unit.split.is_timed or not evolving.isdisjoint(unit.wires):
            evolving.update(unit.wires)
        else:
            leading.append(index)
    return leading


def _fields_undone(num_qubits: int, fields: defaultdict[Bits, float]) -> Iterator[list[Placed]]:
    """Yield the inverse rotations, for each order of their axes."""
    by_axis: defaultdict[str, list[Placed]] = defaultdict(list)
    for letter, (x, z) in _FIELDS.items():
        for qubit in range(num_qubits):
            if abs(coeff := fields[x << qubit, z << qubit]) > NEGLIGIBLE:
                gate = standard_gate(f"r{letter.lower()}", -2 * coeff)
                by_axis[letter].append(Placed(gate, (qubit,)))
    for order in permutations(by_axis.values()):
        yield [gate for gates in order for gate in gates]


def _guess(pieces: Pieces, wanted: dict[Bits, float], style: Style) -> _Guess | None:
    units = list(_units(pieces, style))
    turns, tableau = _from_the_end(pieces, units)
    excess: defaultdict[Bits, float] = defaultdict(float, {k: -c for k, c in wanted.items()})
    for turn in (turn for each in turns for turn in each):
        excess[turn.string] += turn.coeff
    misfit = math.fsum(map(abs, excess.values()))
    leading = _leading(pieces, units, turns, wanted, excess)
    prefix: list[int] = []
    if (left := math.fsum(map(abs, excess.values()))) < _EXPLAINED * misfit:
        misfit, prefix = left, _up_to_the_last_rotation(units, leading)
        others = [units[k] for k in sorted(set(range(len(units))) - set(prefix))]
        tableau = _from_the_end(pieces, others)[1]
    gates = _clifford_gates(pieces, tableau, _reach(pieces, units, leading))
    if gates is None:
        return None
    return _Guess(misfit, [gate for k in prefix for gate in units[k].gates] + gates)


def _units(pieces: Pieces, style: Style) -> Iterator[_Unit]:
    splits_for = cache(partial(splits_of, style=style))
    for gates, wires in pieces.in_order:
        placed, splits = [Placed(gate, wires) for gate in gates], splits_for(gates)
        if len(splits) == 1:
            yield _Unit(placed, splits[0])
        else:
            yield from (_Unit([gate], split) for gate, split in zip(placed, splits, strict=True))


def _from_the_end(pieces: Pieces, units: list[_Unit]) -> tuple[list[list[_Turn]], Tableau]:
    """Return each unit's rotations, and C P C† for the product C of all the Clifford gates."""
    tableau = Tableau(pieces.width, pieces.outputs)
    latest: dict[Bits, float] = {}
    by_unit = []
    for unit in reversed(units):
        if unit.split.clifford is not None:
            tableau.append(_inverse(unit.split.clifford), unit.wires)
        turns = []
        for letters, qubits, angle in reversed(unit.split.rotations):
            image = tableau.image(word_of(letters, qubits), unit.wires)
            x, z, is_negative = signed(image, pieces.width)
            string = x, z & (1 << pieces.num_qubits) - 1  # Z is 1 on the other wires.
            coeff = -angle / 2 if is_negative else angle / 2
            turns.append(_Turn(string, coeff, latest.get(string, 0.0)))
            latest[string] = coeff
        by_unit.append(turns)
    return by_unit[::-1], tableau


def _inverse(gate: cliffords.Clifford) -> cliffords.Clifford:
    return _inverse_of_entries(gate.matrix.tobytes())


@cache
def _inverse_of_entries(entries: bytes) -> cliffords.Clifford:
    inverse = clifford_near(np.frombuffer(entries, complex).reshape(4, 4).conj().T, NEGLIGIBLE)
    assert inverse is not None
    return inverse


def _leading(
    pieces: Pieces,
    units: list[_Unit],
    turns: list[list[_Turn]],
    wanted: dict[Bits, float],
    excess: defaultdict[Bits, float],
) -> list[int]:
    """Return the units that come before the evolution, and take their angles from ``excess``."""

    def is_foreign(turn: _Turn) -> bool:
        if turn.string not in wanted:
            return True
        if abs(turn.coeff - turn.following) <= _ALIKE * abs(turn.coeff):
            return False
        return abs(excess[turn.string] - turn.coeff) < abs(excess[turn.string])

    evolving = set(range(pieces.num_qubits, pieces.width))
    leading = []
    for index, unit in enumerate(units):
        is_open = evolving.isdisjoint(unit.wires) and not unit.split.is_timed
        if is_open and all(map(is_foreign, turns[index])):
            leading.append(index)
            for turn in turns[index]:
                excess[turn.string] -= turn.coeff
        else:
            evolving.update(unit.wires)
    return leading


def _up_to_the_last_rotation(units: list[_Unit], leading: list[int]) -> list[int]:
    """Leave out the Clifford gates that no leading rotation follows."""
    needed: set[int] = set()
    kept = []
    for index in reversed(leading):
        unit = units[index]
        if unit.split.rotations or not needed.isdisjoint(unit.wires):
            kept.append(index)
            needed.update(unit.wires)
    return kept[::-1]


def _reach(pieces: Pieces, units: list[_Unit], leading: list[int]) -> DisjointSet:
    """Return the groups of qubits on which the leading gates may have made a Clifford gate.

    A compiler merges the last of them into each qubit's first run of the evolution.
    """
    groups = DisjointSet()
    is_leading = set(leading)
    evolving: set[int] = set()
    for index, unit in enumerate(units):
        first, last = unit.wires[0], unit.wires[-1]
        is_first_run = first == last and first not in evolving
        turns = unit.split.clifford is not None and unit.split.clifford.images
        if index in is_leading or (is_first_run and turns):
            groups.add(first)
            groups.add(last)
            groups.merge(first, last)
        if index not in is_leading:
            evolving.update(unit.wires)
    return groups


def _clifford_gates(pieces: Pieces, tableau: Tableau, reach: DisjointSet) -> list[Placed] | None:
    """Return gates for the Clifford gate that is left, if the leading gates can have made it."""
    count, width = pieces.num_qubits, pieces.width
    gates: list[Placed] = []
    alone = [{qubit} for qubit in range(count) if qubit not in reach]
    for group in (*reach.subsets(), *alone):
        qubits = sorted(qubit for qubit in group if qubit < count)
        rows = []
        for letter in "XZ":
            for qubit in qubits:
                x, z, is_negative = signed(tableau.image(word_of(letter, (0,)), (qubit,)), width)
                if not group.issuperset(each for each in set_bits(x | z) if each < count):
                    return None
                rows.append([bits >> each & 1 for bits in (x, z) for each in qubits])
                rows[-1].append(is_negative)
        if np.array_equal(rows, np.eye(len(rows), len(rows) + 1)) or not rows:
            continue
        if qubits[0] not in reach:
            return None
        try:
            circuit = Clifford(np.array(rows, bool)).to_circuit()
        except QiskitError:  # It is entangled with the other wires.
            return None
        for gate, wires in pieces_of(circuit, len(qubits)).gates():
            gates.append(Placed(gate, tuple(qubits[wire] for wire in wires)))
    return gates

"""A formula's circuit as exact gates and rotations that await their words, and its counts."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qiskit_bch._formulas.controlled import controlled_gates
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.gates.gate import Gate
from qiskit_bch._formulas.gates.strings import ladders
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up
from qiskit_bch._targets.clifford_t.arranging import arranged
from qiskit_bch._targets.clifford_t.fields import Repeat, with_field_last
from qiskit_bch._targets.clifford_t.turns import IDENTITY, Turn
from qiskit_bch._targets.clifford_t.words import T_GATES_PER_BIT, Word, exact_power

_PHASE_ROUNDING = 8 * UNIT_ROUNDOFF  # The global phase is one float below 2π.
_TURN_WORK = 20_000


class Piece(NamedTuple):
    turns: list[Turn]
    times: int


class Size(NamedTuple):
    """The T gates that any precision takes, and the rotations that must be approximated."""

    exact: float
    rotations: float

    def t_gates(self, precision: float) -> float:
        """Estimate the T count if each rotation may err by ``precision``."""
        return self.exact + self.rotations * T_GATES_PER_BIT * -math.log2(min(precision, 1))

    def precision(self, t_gates: float) -> float:
        """Invert :meth:`t_gates`."""
        bits = (t_gates - self.exact) / (T_GATES_PER_BIT * max(self.rotations, 1))
        return 2 ** -max(bits, 0)


@dataclass(frozen=True, eq=False)
class Program:
    """The ``pieces``, then a turn about the identity by ``phase_angle``, all under ``controls``.

    With the ancillas in |0⟩ that is within ``rounding`` of the formula's rotations.
    """

    pieces: list[Piece]
    phase_angle: float
    controls: tuple[int, ...]
    width: int
    rounding: float

    @classmethod
    def of(cls, formula: Formula, time: float, reps: int, ancillas: int) -> "Program":
        """The ancillas follow the formula's qubits. Those that are of no use are left out."""
        width = formula.num_qubits
        if not time:
            return cls([], 0.0, (), width, 0.0)
        runs, rounding = with_field_last(_runs(formula, time, reps))
        spare, pieces, phases = range(width, width + ancillas), [], [2 * formula.offset * time]
        for layers, times in runs:
            turns, distance = arranged(formula.num_qubits, layers, spare)
            rounding += times * distance
            phases += [times * turn.angle for turn in turns if turn.string == IDENTITY]
            pieces.append(Piece([turn for turn in turns if turn.string != IDENTITY], times))
            width = max([width, *(turn.string.support.bit_length() for turn in turns)])
        rounding += 2 * UNIT_ROUNDOFF * math.fsum(map(abs, phases)) + _PHASE_ROUNDING
        terms = sum(layer.size for run in runs for layer in run.layers) + 64
        return cls(pieces, math.fsum(phases), formula.controls, width, round_up(rounding, terms))

    @property
    def work(self) -> float:
        """The work of arranging these turns."""
        return _TURN_WORK * sum(len(piece.turns) for piece in self.pieces)

    @property
    def global_phase(self) -> float:
        """What :meth:`blocks` leaves out."""
        return -self.phase_angle / 2 ** (len(self.controls) + 1)

    def blocks(self) -> Iterator[tuple[list[Gate], int]]:
        """Yield lists of gates, and how often each runs. A gate with an angle stands for Rz."""
        for turns, times in self.pieces:
            gates, waiting = [], iter(turns)
            for gate in ladders([(*turn.string.label(), turn.angle) for turn in turns]):
                gates += self._core(next(waiting), gate.qubits[0]) if gate.params else [gate]
            yield gates, times
        yield self._phase_gates(), 1

    @cached_property
    def angles(self) -> Counter[float]:
        """How often Rz turns by each angle, in either direction."""
        angles: Counter[float] = Counter()
        for gate, count in self._cores.items():
            if gate.params:
                angles[abs(gate.params[0])] += count
        return angles

    def size(self, precision: float = 0.0) -> Size:
        """Rotations within ``precision`` of the identity are free."""
        exact, rotations = self._bare_t_gates, 0
        for angle, count in self.angles.items():
            if (power := exact_power(angle)) is not None:
                exact += count * (power % 2)
            elif angle / 2 > precision:
                rotations += count
        return Size(exact, rotations)

    def t_gates(self, words: Mapping[float, Word]) -> int:
        """Return the T count with these words for the angles."""
        return self._bare_t_gates + sum(n * words[a].t_gates for a, n in self.angles.items())

    def error(self, words: Mapping[float, Word]) -> float:
        """Bound what the words change, in the spectral norm: ‖ΠW - ΠR‖ ≤ Σ ‖W - R‖."""
        errors = [count * words[angle].error for angle, count in self.angles.items()]
        # Many controls take phase gates, whose angle is the float nearest to π/8.
        errors += [UNIT_ROUNDOFF * n for gate, n in self._cores.items() if gate.name == "p"]
        return round_up(math.fsum(errors), 4)

    @cached_property
    def _bare_t_gates(self) -> int:
        return sum(count for gate, count in self._cores.items() if gate.name in ("t", "tdg"))

    @cached_property
    def _cores(self) -> Counter[Gate]:
        """The gates of :meth:`blocks` without the ladders, and with one target for all."""
        kinds: Counter[tuple[float, bool]] = Counter()
        for turns, times in self.pieces:
            for turn in turns:
                kinds[turn.angle, turn.in_adder] += times
        cores = Counter(self._phase_gates())
        for (angle, in_adder), count in kinds.items():
            for gate in self._core(Turn(IDENTITY, angle, in_adder), self.width):
                cores[gate] += count
        return cores

    def _core(self, turn: Turn, target: int) -> list[Gate]:
        """Return a turn's gates, once a ladder has made its string the Z of ``target``.

        T and P differ from Rz by a phase, which the gate that undoes each of them takes back.
        """
        if turn.in_adder:
            return [Gate("t" if turn.angle > 0 else "tdg", (target,))]
        if not self.controls:
            return [Gate("rz", (target,), (turn.angle,))]
        return controlled_gates([("Z", [target], turn.angle)], False, self.controls)

    def _phase_gates(self) -> list[Gate]:
        if not (self.controls and self.phase_angle):
            return []
        return controlled_gates([("", [], self.phase_angle)], False, self.controls)


def _runs(formula: Formula, time: float, reps: int) -> list[Repeat]:
    """Join the sequences that run once, so that their rotations can merge."""
    tau, runs = time * formula.scale / reps, list[Repeat]()
    for layers, times in formula.repeats(reps):
        if not (runs and times == runs[-1].times == 1):
            runs.append(Repeat([], times))
        runs[-1].layers.extend(
            x.strings.terms.with_coeffs(x.exponent(tau)).nonzero() for x in layers
        )
    return runs

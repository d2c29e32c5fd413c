"""Rotations about Z as words of Clifford and T gates, each with a measured error."""

import math
import threading
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq
from qiskit import __version__ as qiskit_version
from qiskit import synthesis
from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.transpiler import passes

from qiskit_bch._formulas.driven.enclosures import ball_arithmetic
from qiskit_bch._progress import progress

SAME_ANGLE = 2.0**-48  # Angles this close, relatively, differ by rounding alone.
T_GATES_PER_BIT = 3  # Of precision: Ross and Selinger, arXiv:1403.2975.
MAX_ANGLES = 100_000
WORD_WORK = 12_000_000  # Each angle takes 5 to 25 ms.

_POWERS_OF_T = ((), ("t",), ("s",), ("s", "t"), ("s", "s"), ("s", "s", "t"), ("sdg",), ("tdg",))
_INVERSE = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}
_TRIES, _FINER = 12, 0.8
_BITS = 256
_GRIDSYNTH_LOCK = threading.Lock()


class Word(NamedTuple):
    """The ``gates``, times exp(iπ ``eighths`` / 8), are within ``error`` of some Rz(θ)."""

    gates: tuple[str, ...]
    eighths: int
    error: float

    @property
    def t_gates(self) -> int:
        return self.gates.count("t") + self.gates.count("tdg")

    def inverse(self) -> "Word":
        """Return the word for -θ."""
        gates = tuple(_INVERSE.get(name, name) for name in reversed(self.gates))
        return Word(gates, -self.eighths, self.error)


def gridsynth() -> Callable[[float, float], QuantumCircuit]:
    if not hasattr(synthesis, "gridsynth_rz"):
        raise ValueError(
            f'cost="t_gates" needs Qiskit 2.3 or later, for gridsynth_rz; this is {qiskit_version}'
        )
    return synthesis.gridsynth_rz


def exact_power(angle: float) -> int | None:
    """Return k if the angle is kπ/4 but for rounding. The rotation is then T^k, up to a phase."""
    power = round(angle / (math.pi / 4))
    return power if abs(angle - power * math.pi / 4) <= SAME_ANGLE * abs(angle) else None


def words_within(counts: Mapping[float, int], allowance: float) -> dict[float, Word]:
    """Return a word for each angle, so that their errors, times their counts, fit an allowance.

    Equal errors take the fewest T gates. What one word leaves of its share goes to the later ones.
    Only errors as small as the rounding of an angle can take the sum past the allowance.
    """
    if len(counts) > MAX_ANGLES:
        raise ValueError(
            f"the circuit has {len(counts):,} distinct angles to synthesise, past the limit of "
            f'{MAX_ANGLES:,}; cost="rotations" counts its rotations'
        )
    waiting = sum(counts.values())

    def priority(angle: float) -> tuple[bool, int, float]:
        is_free = exact_power(angle) is not None or angle / 2 <= allowance / waiting
        return not is_free, -counts[angle], angle

    words = {}
    for angle in progress(sorted(counts, key=priority), "Synthesising rotations"):
        words[angle] = word_within(angle, allowance / waiting)
        if words[angle].error * counts[angle] < allowance:
            allowance -= words[angle].error * counts[angle]
        waiting -= counts[angle]
    return words


def word_within(angle: float, precision: float) -> Word:
    """Return an exact word if there is one, and else a short one that errs by ``precision``."""
    if (power := exact_power(angle)) is not None:
        return _power_of_t(angle, power)
    precision = max(precision, 2 * math.ulp(angle))  # Qiskit reads no more digits of the angle.
    for power in 2 * round(angle / (math.pi / 2)), round(angle / (math.pi / 4)):
        if (word := _power_of_t(angle, power)).error <= precision:
            return word
    epsilon = 2 * precision  # Qiskit's words have been seen to err by half of epsilon at most.
    for _ in range(_TRIES):
        if (found := _from_gridsynth(angle, epsilon)) and found.error <= precision:
            return found
        epsilon *= _FINER
    raise ValueError(
        f"Qiskit's gridsynth_rz found no gates within {precision:.1e} of Rz({angle!r}); "
        f"try a larger tolerance, or a later Qiskit than {qiskit_version}"
    )


def _power_of_t(angle: float, power: int) -> Word:
    return measured(_POWERS_OF_T[power % 8], -power % 16, angle)


@lru_cache(maxsize=4096)  # So a call repeats itself even where Qiskit cannot forget.
def _from_gridsynth(angle: float, epsilon: float) -> Word | None:
    """Return None if Qiskit's Rust code panics, as that of 2.3 to 2.5 does at some precisions."""
    reduced = within_a_turn(angle)  # Qiskit's own reduction errs by 1e-11 for each turn.
    try:
        with _GRIDSYNTH_LOCK:
            _forget_earlier_words()
            circuit = gridsynth()(reduced, epsilon)
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # It cannot be imported.
            raise
        return None
    turns = round((angle - reduced) / math.tau)  # Each changes the sign of Rz.
    eighths = (round(circuit.global_phase / (math.pi / 8)) + 8 * turns) % 16
    return measured(tuple(gate.name for gate in circuit.data), eighths, angle)


def _forget_earlier_words() -> None:
    """Empty the global caches of gridsynth, through which earlier calls change its answers.

    Only this pass does that, from Qiskit 2.5 on, and only if it has a rotation to synthesise.
    """
    if hasattr(passes, "SynthesizeRZRotations"):
        circuit = QuantumCircuit(1)
        circuit.rz(1e-9, 0)
        synthesiser = passes.SynthesizeRZRotations(synthesis_error=0.1, cache_error=0.0)
        synthesiser.run(circuit_to_dag(circuit))


def within_a_turn(angle: float, eighths: int = 0) -> float:
    """Return the float nearest to angle + π eighths / 8, modulo 2π."""
    with ball_arithmetic(1, bits=_BITS):
        turns = arb(angle) / (2 * arb.pi()) + arb(eighths % 16) / 16
        return float((turns - turns.mid().floor()) * 2 * arb.pi())


def measured(gates: tuple[str, ...], eighths: int, angle: float) -> Word:
    """Bound ‖exp(iπ eighths / 8) gates - exp(-i angle Z / 2)‖ in the spectral norm.

    Ball arithmetic resolves errors far below double precision. The balls widen with each gate.
    """
    with ball_arithmetic(1, bits=_BITS + len(gates)):
        matrices, product = _matrices(), _diagonal(_phase(eighths), _phase(eighths))
        for name in gates:
            product = matrices[name] * product
        half = acb(0, angle) / 2
        difference = product - _diagonal((-half).exp(), half.exp())
        # The squares of the two singular values have this sum, and this difference.
        total = sum(abs(entry) * abs(entry) for entry in difference.entries())
        determinant = abs(difference.det())
        gap = (total * total - 4 * determinant * determinant).abs_upper().sqrt()
        norm = ((total + gap) / 2).abs_upper().sqrt()
        return Word(gates, eighths, math.nextafter(float(norm.abs_upper()), math.inf))


def _matrices() -> dict[str, acb_mat]:
    phases = {"t": 2, "s": 4, "z": 8, "sdg": -4, "tdg": -2}
    matrices = {name: _diagonal(acb(1), _phase(eighths)) for name, eighths in phases.items()}
    matrices["h"] = acb_mat([[1, 1], [1, -1]]) / arb(2).sqrt()
    matrices["x"] = acb_mat([[0, 1], [1, 0]])
    return matrices


def _phase(eighths: int) -> acb:
    return acb(fmpq(eighths, 8)).exp_pi_i()


def _diagonal(first: acb, second: acb) -> acb_mat:
    return acb_mat([[first, 0], [0, second]])

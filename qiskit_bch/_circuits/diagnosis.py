"""Comparing a circuit's own generator, the sum of its angles for each string, with H·t.

This only explains a bound. No bound rests on it.
"""

from enum import Enum, auto
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of, pack_labels
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms
from qiskit_bch._circuits.listing import Listing

_RELATIVE, _ABSOLUTE = 1e-6, 1e-13  # What rounding explains of a term, and of one rotation.
_LARGE = 0.3  # From here on a rotation's angle says little of the generator.
_SHOWN_TERMS, _SHOWN_LETTERS = 3, 8

_NEARLY = "the circuit's own generator is H·t but for small corrections, of which the largest are"
_FIELDS_HIDDEN = "the circuit's couplings are those of H·t; resynthesis has hidden its fields"
_HIDDEN = (
    "the circuit's own generator could not be compared with H·t, since its gates change the basis "
    "by large angles or were resynthesised"
)
IF_PREPARED = (
    "if it prepares a state, give prepared=True, or leave that part out and give it as "
    "initial_state"
)
_IF_MEASURED = "if it turns to a basis for measuring, leave that out and give the observable"


class Opening(Enum):
    """What is known of how the gates that are read begin."""

    AS_GIVEN = auto()  # No preparation was announced.
    STEPS = auto()  # A preparation was taken off.
    UNSURE = auto()  # A part of one may be left, and would pass for a mistake in the steps.


class Diagnosis:
    """``target`` is H·t, without its identity term."""

    def __init__(self, listing: Listing, target: PauliSum) -> None:
        self._listing, rotations = listing, listing.rotations
        self._strings = strings = PauliSum(target.num_qubits)
        mirrored = _mirror_image(target)
        parts = target.terms, mirrored, rotations
        places = [strings.add_terms(terms, 0.0) for terms in parts]

        def added(which: Indices, values: Floats) -> Floats:
            return np.bincount(which, values, strings.size).astype(float)

        self._wanted, self._mirrored, self._own = (
            added(which, terms.coeffs) for which, terms in zip(places, parts, strict=True)
        )
        sizes = np.abs(rotations.coeffs)
        self._noise = _ABSOLUTE * added(places[2], 1 + sizes)
        large = np.where(sizes > _LARGE, rotations.coeffs, 0.0)
        self._undone = float(np.abs(large).sum() - np.abs(added(places[2], large)).sum())
        self._is_turned_far = added(places[2], np.abs(large)) > 2 * _LARGE
        self._is_field = strings.terms.weights() == 1
        self._step_angle = min(float(sizes.max(initial=0)), _LARGE)

    @property
    def distance(self) -> float:
        """The 1-norm of the difference."""
        return float(np.abs(self._own - self._wanted).sum())

    @cached_property
    def is_clear(self) -> bool:
        """Whether the generator is a multiple of H or its mirror image, but for rounding."""
        return any(self._factor(each, 0.0) for each in (self._wanted, self._mirrored))

    @property
    def is_exact(self) -> bool:
        """Whether the generator is H·t, but for rounding."""
        return not self._differing(self._wanted, 0.0).any()

    @property
    def has_the_couplings(self) -> bool:
        """Whether the strings on several qubits are those of H·t, but for small corrections."""
        return not self._differing(self._wanted, self._leeway())[~self._is_field].any()

    def notes(self, opening: Opening) -> list[str]:
        if opening is Opening.UNSURE or self._listing.is_from_matrix:
            return []
        if not (slightly := self._differing(self._wanted, 0.0)).any():
            return []
        if pattern := self._pattern(0.0):
            return [pattern, self._largest(slightly)]
        leeway = self._leeway()
        if not (differing := self._differing(self._wanted, leeway)).any():
            return [f"{_NEARLY}: {self._worst_values(slightly)}"]
        if pattern := self._pattern(leeway):
            return [pattern, self._largest(differing)]
        if self._is_hidden():
            advice = [IF_PREPARED] if opening is Opening.AS_GIVEN else []
            return ["; ".join([_HIDDEN, *advice, _IF_MEASURED])]
        if self._listing.is_by_blocks:  # It keeps the couplings' angles, but scatters the fields.
            leeway = np.where(self._is_field & (self._own != 0), np.inf, leeway)
            if not (differing := self._differing(self._wanted, leeway)).any():
                return [_FIELDS_HIDDEN]
        notes = ["the circuit's own generator is not H·t"]
        is_absent = np.abs(self._own) <= self._noise
        if (lacking := differing & is_absent).any():
            notes.append(f"the circuit lacks {_terms(lacking)} of H: {self._names(lacking)}")
        if (extra := differing & (self._wanted == 0)).any():
            notes.append(f"the circuit adds {_terms(extra)} to H: {self._names(extra)}")
        if (factor := self._common_factor(differing & ~lacking & ~extra)) is not None:
            notes.append(factor)
        return [*notes, self._largest(differing)]

    def _leeway(self) -> Floats:
        """Return how far a right circuit's sums may be off, if it is no plain product formula.

        An exact exponential of several terms, written as rotations, corrects each angle at third
        order. One-qubit rotations that were merged are off at second order.
        """
        angle, largest = self._step_angle, float(np.abs(self._own).max(initial=0))
        leeway = 2 * angle**2 * np.abs(self._own)
        if self._listing.is_blurred:
            leeway = largest * np.where(self._is_field, angle, 2 * angle**2)
        return np.where(self._own != 0, leeway, 0.0)

    def _is_hidden(self) -> bool:
        """Whether large rotations undo each other, or Clifford gates seem to be left over."""
        gaps = np.abs(self._own - self._wanted)[self._is_field | self._is_turned_far]
        is_turned = self._listing.is_by_blocks and gaps.max(initial=0) > 2 * _LARGE
        # A large angle that was merged can pass for a Clifford gate, which turns the couplings.
        foreign = np.abs(self._own)[~self._is_field & (self._wanted == 0)]
        is_mistaken = self._listing.is_blurred and foreign.max(initial=0) > _LARGE / 2
        is_mistaken = is_mistaken and self._step_angle > _LARGE * 2 / 3
        return self._undone > _LARGE or bool(is_turned or is_mistaken)

    def _pattern(self, leeway: Floats | float) -> str | None:
        subject, digits = "the circuit's own generator", 3 if np.any(leeway) else 7
        if factor := self._factor(self._wanted, leeway):
            return f"{subject} {_as_multiple(factor, 'H·t', digits)}"
        if not (factor := self._factor(self._mirrored, leeway)):
            return None
        words = f"{subject} is H·t with its qubits reversed"
        if self._differing(self._mirrored, leeway).any():
            words += f", and {_as_multiple(factor, 'that', digits)}"
        return f"{words}; Qiskit's labels have qubit 0 last"

    def _factor(self, reference: Floats, leeway: Floats | float) -> float:
        """Return c if the generator is c times the reference, and otherwise 0."""
        if not reference.any():
            return 0.0
        unit = reference / np.abs(reference).max()
        factor = float(self._own @ unit) / float(reference @ unit)
        return 0.0 if self._differing(factor * reference, leeway).any() else factor

    def _differing(self, reference: Floats, leeway: Floats | float) -> np.ndarray:
        allowed = _RELATIVE * np.abs(reference) + self._noise + leeway
        return np.abs(self._own - reference) > allowed

    def _common_factor(self, chosen: np.ndarray) -> str | None:
        """Say so if the terms that are merely of the wrong size are all wrong alike."""
        ratios = self._own[chosen] / self._wanted[chosen]
        if not len(ratios) or np.ptp(ratios) > 1e-2 * np.abs(ratios).max():
            return None
        multiple = _as_multiple(float(np.median(ratios)), "H·t", 3)
        return f"on {_terms(chosen)} it {multiple}: {self._names(chosen)}"

    def _largest(self, differing: np.ndarray) -> str:
        return f"the terms that differ most from H·t: {self._worst_values(differing)}"

    def _worst_values(self, differing: np.ndarray) -> str:
        return "; ".join(
            f"{name} has {self._own[row]:.7g} for {self._wanted[row]:.7g}"
            for row, name in self._worst(differing)
        )

    def _names(self, chosen: np.ndarray) -> str:
        names = [name for _, name in self._worst(chosen)]
        return ", ".join([*names, "..."] if chosen.sum() > len(names) else names)

    def _worst(self, chosen: np.ndarray) -> list[tuple[int, str]]:
        rows = np.flatnonzero(chosen)
        gaps = np.abs(self._own - self._wanted)[rows]
        rows = rows[np.argsort(-np.round(gaps / gaps.max(), 6), kind="stable")[:_SHOWN_TERMS]]
        names = []
        for letters, qubits in labels_of(self._strings.terms.take(rows)):
            parts = [f"{letter}{qubit}" for letter, qubit in zip(letters, qubits, strict=True)]
            if len(parts) > _SHOWN_LETTERS:
                parts[_SHOWN_LETTERS - 1 : -1] = ["..."]
            names.append(" ".join(parts))
        return list(zip(rows.tolist(), names, strict=True))


def _mirror_image(x: PauliSum) -> Terms:
    last = x.num_qubits - 1
    pairs = zip(labels_of(x.terms), x.coeffs.tolist(), strict=True)
    labels = [(letters, [last - qubit for qubit in on], size) for (letters, on), size in pairs]
    return pack_labels(labels, x.num_qubits)


def _as_multiple(factor: float, what: str, digits: int) -> str:
    size = f"{abs(factor):.{digits}g}"
    if size == "1" and factor > 0:
        size = f"{factor:.9g}"
    if size == "1" and factor < 0:
        return f"has the opposite sign to {what}"
    words = f"is {size} times {what}"
    if factor < 0:
        return f"{words}, with the opposite sign"
    if size in ("2", "0.5"):
        return f"{words} (a factor of 2: exp(-iθP) is a rotation gate by the angle 2θ)"
    return words


def _terms(chosen: np.ndarray) -> str:
    count = int(chosen.sum())
    return "1 term" if count == 1 else f"{count:,} terms"

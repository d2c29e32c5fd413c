"""Whether H conserves the electron number and the spin projection, and whether a circuit does."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import letters_of, pack_labels
from qiskit_bch._algebra.pauli.encodings import encodings
from qiskit_bch._algebra.pauli.flips import flip_numbers, run_numbers
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import (
    BLOCK,
    HALF,
    LOW_HALF,
    Floats,
    Indices,
    Terms,
    concatenate,
)
from qiskit_bch._certificates.certificate import Conserves, Leaks
from qiskit_bch._formulas.formula import Formula, Layer

NUMBER, SPIN = "electron number", "spin projection"
# A bracket vanishes if its coefficients are this far below the largest one. Files are rounded.
ROUNDED = 1e-10
_MAX_ENCODED_MODES = 64
_MAX_NOTED_TERMS = 200_000  # Past these, checking the circuit would take longer than its bound.


class Charge(NamedTuple):
    """A conserved quantity, up to a constant and a factor."""

    name: str
    operator: PauliSum


def conserves(formula: Formula) -> bool:
    """Whether the circuit conserves the electron number and spin projection, if H does."""
    return not _leaking(formula)


def conservation_notes(formula: Formula) -> tuple[str, ...]:
    """Say whether the circuit conserves what H conserves."""
    if formula.generator.size > _MAX_NOTED_TERMS:
        return ()
    names, leaking = [charge.name for charge in charges_of(formula)], _leaking(formula)
    notes: list[str] = []
    if kept := [name for name in names if name not in leaking]:
        notes.append(Conserves(f"the circuit conserves the {_listed(kept)} exactly, as H does"))
    if leaking:
        notes.append(Leaks(f"the circuit can leak out of the {_listed(leaking)} that H conserves"))
    return tuple(notes)


def _listed(names: list[str]) -> str:
    return " and the ".join(names)


@lru_cache(maxsize=4)
def charges_of(formula: Formula) -> tuple[Charge, ...]:
    """Find the charges in the first encoding that has any. A diagonal H has nothing to lose."""
    generator = formula.generator
    if not (flipped := generator.terms.words & LOW_HALF).any():
        return ()
    starts, qubits, codes = letters_of(generator.terms._replace(words=flipped))
    modes = np.setdiff1d(np.arange(generator.num_qubits), formula.controls)
    flips = sparse.csr_array((codes >> 1, qubits, starts), (generator.size, generator.num_qubits))
    spins = list(_spin_layouts(flips[:, modes]))
    # A charge keeps the qubits that a string flips, so a few strings rule out most candidates.
    sizes, groups = np.abs(generator.coeffs), flip_numbers(generator.terms, generator.num_qubits)
    heaviest = np.argmax(sizes * (flips.sum(axis=1) > 0))
    trials = generator.take(np.flatnonzero(groups == groups[heaviest])), generator

    def is_conserved(charge: PauliSum) -> bool:
        return all(_commutes(charge, x, sizes.max()) for x in trials)

    for parities in _encodings(modes):
        charges = []
        for name, layouts in ((NUMBER, [np.ones(len(modes))]), (SPIN, spins)):
            operators = (PauliSum(generator.num_qubits, parities.with_coeffs(w)) for w in layouts)
            if found := next(filter(is_conserved, operators), None):
                charges.append(Charge(name, found))
        if charges:
            return tuple(charges)
    return ()


def counts_ones(formula: Formula) -> Charge | None:
    """Return the electron number if it is conserved and is the number of qubits in state 1."""
    numbers = (charge for charge in charges_of(formula) if charge.name == NUMBER)
    return next((each for each in numbers if each.operator.terms.weights().max() == 1), None)


def leak_of(number: PauliSum, x: PauliSum) -> float:
    """Bound ‖(1 - P) x P‖ for a sector of ``number``, which is ΣZ. Any two differ by at least 2."""
    bracket = PauliAlgebra(x.num_qubits).bracket(number, x)
    return (bracket.one_norm() + bracket.rounding) / 2


def _encodings(modes: Indices) -> Iterator[Terms]:
    """Yield each mode's 1 - 2n as a Z string: Jordan–Wigner, then parity and Bravyi–Kitaev."""
    words = np.uint64(1) << (modes % BLOCK).astype(np.uint64) << HALF
    blocks = (modes // BLOCK).astype(np.int32)
    yield Terms(np.arange(len(modes) + 1), blocks, words, np.ones(len(modes)))
    if len(modes) <= _MAX_ENCODED_MODES:
        for supports in islice(encodings(len(modes)), 1, None):
            labels = [("Z" * len(support), modes[support].tolist(), 1.0) for support in supports]
            yield pack_labels(labels, int(modes[-1]) + 1)


def _spin_layouts(flips: sparse.csr_array) -> Iterator[Floats]:
    """Yield signs for the spins: alternating, in halves, or as the hopping terms divide them."""
    count = flips.shape[1]
    if count % 2 or count < 4:
        return
    yield np.where(np.arange(count) % 2, -1.0, 1.0)
    yield np.where(np.arange(count) < count // 2, 1.0, -1.0)
    hops = flips[flips.sum(axis=1) == 2].astype(bool)
    species, labels = connected_components(hops.T @ hops, directed=False)
    if species == 2 and 2 * labels.sum() == count:
        yield 1.0 - 2 * labels


def _commutes(charge: PauliSum, x: PauliSum, largest: float) -> bool:
    bracket = PauliAlgebra(x.num_qubits).bracket(charge, x)
    return bool(np.abs(bracket.coeffs).max(initial=0) <= ROUNDED * largest)


def _leaking(formula: Formula) -> list[str]:
    if not (charges := charges_of(formula)):
        return []
    # Each part of the circuit may be read in more than one way, of which one has to conserve.
    parts = [[_factors(formula.frame)]]
    for step in formula.distinct_steps:
        linear = step.factors
        parts.append([_factors(step.layers) if linear.higher else linear[:2]])
        if step.sequence is not None and step.sequence.size:
            parts[-1].append((step.sequence, run_numbers(step.sequence, formula.num_qubits)))
    largest = float(np.abs(formula.generator.coeffs).max())
    return [
        name
        for name, operator in charges
        if not all(any(_each_commutes(operator, *way, largest) for way in ways) for ways in parts)
    ]


def _factors(layers: Sequence[Layer]) -> tuple[Terms, Indices]:
    factors = [factor.terms for layer in layers for _, factor in layer.factors()]
    sizes = np.array([factor.size for factor in factors], np.int64)
    return concatenate(factors), np.repeat(np.arange(len(factors)), sizes)


def _each_commutes(charge: PauliSum, terms: Terms, owners: Indices, largest: float) -> bool:
    """Whether the terms of each owner, added up, commute with the charge."""
    if not terms.size:
        return True
    strings = PauliSum(charge.num_qubits)
    sums = sparse.csc_array((terms.coeffs, (strings.add_terms(terms, 0.0), owners)))
    algebra = PauliAlgebra(charge.num_qubits)
    brackets = algebra.adjoint_matrix(charge, strings, algebra.zero()) @ sums
    # A step that spans two, or runs backward in part, weighs H's own rounding by more than 1.
    size = 4 * max(largest, np.abs(terms.coeffs).max())
    return bool(np.abs(brackets.data).max(initial=0) <= ROUNDED * size)

"""Signs that the qubits outside a patch matter, however well the patches agree."""

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.bench import Bench
from qiskit_bch._forecasts.cones import Cones
from qiskit_bch._forecasts.patches import Surroundings, means_of
from qiskit_bch._workspace import Workspace

# The most of a qubit's couplings that a patch may leave out, and the most of its neighbours'.
_OWN_SHARE, _NEIGHBOURS_SHARE = 0.1, 1 / 3
_NEW_ALIGNMENT = 0.25  # Beyond those in the patches. Alignments lie between -1 and 1.
_STRONG_BOND = 0.5  # Of the strongest on either qubit.
_NEW_TORQUE = 2.0  # Times the largest in the patches.
_DUST = 1e-9


class Outside:
    """What lies beyond the patches of a bench, which grow around the part numbered ``key``."""

    def __init__(self, surroundings: Surroundings, bench: Bench, key: int, cones: Cones) -> None:
        self._geometry, self._parts, self._cones = surroundings.geometry, bench.parts, cones
        self._key = bench.parts[key]
        self._smallest = bench.smallest_patches
        self._links = links = self._geometry.links
        strongest = links.max(axis=1).toarray().ravel()
        bonds = sparse.coo_array(links)
        is_strong = bonds.data >= _STRONG_BOND * np.minimum(*strongest[[bonds.row, bonds.col]])
        self._bonds = np.array([bonds.row, bonds.col])[:, is_strong]
        means = means_of(surroundings.state)
        self._alignments = np.sum(means[:, self._bonds[0]] * means[:, self._bonds[1]], axis=0)
        self._torques = _torques(surroundings, means)

    def has_much_coupling(self, size: int) -> bool:
        """Whether patches of a size freeze much of what acts on the observables."""
        patch, links = self._patch(size), self._links
        is_outside = np.ones(links.shape[0])
        is_outside[patch] = 0
        totals = np.maximum(links.sum(axis=1), np.finfo(float).tiny)
        own = links @ is_outside / totals
        neighbours = links @ own / totals
        read = self._key.qubits
        if own[read].max() > _OWN_SHARE or neighbours[read].max() > _NEIGHBOURS_SHARE:
            return True
        return any(self._is_hub(qubit, size) for qubit in np.union1d(patch, self._smallest))

    def has_front(self, size: int, workspace: Workspace) -> bool:
        """Whether the light cone holds a disturbance of a kind that patches of a size lack.

        That is a bond whose qubits are aligned in a new way, as at a domain wall or a hole, or a
        qubit that starts to turn much faster.
        """
        seen = np.union1d(self._patch(size), self._smallest)
        known = self._alignments[np.isin(self._bonds, seen).all(axis=0)]
        is_below = self._alignments < known.min(initial=1) - _NEW_ALIGNMENT
        is_above = self._alignments > known.max(initial=-1) + _NEW_ALIGNMENT
        is_faster = self._torques > _NEW_TORQUE * self._torques[seen].max() + _DUST
        sources = np.union1d(self._bonds[:, is_below | is_above], np.flatnonzero(is_faster))
        if not len(sources):
            return False
        operators = (part.operator for part in self._parts)
        return bool(np.isin(sources, self._cones.of(operators, limits.CONE_ANGLE, workspace)).any())

    def _patch(self, size: int) -> Indices:
        return self._geometry.qubits_of(self._geometry.nearest(self._key.sites, size))

    def _is_hub(self, qubit: int, size: int) -> bool:
        """Whether a qubit is coupled so widely that no patch of a size would do for it."""
        start, end = self._links.indptr[qubit : qubit + 2]
        couplings = np.sort(self._links.data[start:end])[::-1]
        return bool(couplings[size - 1 :].sum() > _OWN_SHARE * couplings.sum())


def _torques(surroundings: Surroundings, means: Floats) -> Floats:
    """Return how fast each qubit starts to turn, under the terms on one or two qubits."""
    generator = surroundings.generator
    letters = letter_matrix(generator.terms, generator.num_qubits)
    weights, firsts = np.diff(letters.indptr), letters.indptr[:-1]
    values = means[letters.data, letters.indices]
    pulls = np.zeros(letters.nnz)
    pulls[firsts[weights == 1]] = generator.coeffs[weights == 1]
    pairs, coeffs = firsts[weights == 2], generator.coeffs[weights == 2]
    pulls[pairs] = coeffs * values[pairs + 1]
    pulls[pairs + 1] = coeffs * values[pairs]
    fields = np.zeros_like(means)
    np.add.at(fields, (letters.data, letters.indices), pulls)
    return np.linalg.norm(np.cross(fields[1:], means[1:], axis=0), axis=0)

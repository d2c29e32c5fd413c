"""Naming a mistake that makes a whole circuit look wrong. No bound rests on this."""

import numpy as np

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import letters_of, pack_labels
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import LOW_HALF, Terms

_ROUNDED = 1e-8  # Of H's largest coefficient, as in a file.
_PLACES = {"interleaved": "on alternate qubits", "blocks": "in two blocks, as ffsim does"}


def permutation_note(places: list[int]) -> str:
    """Qubit k ends where the qubit ``places[k]`` should."""
    is_reversed = places == sorted(places, reverse=True)
    how = "reversed" if is_reversed else "permuted"
    return (
        f"the circuit ends with its qubits {how}, which counts as error; if you undo that as you "
        f"read them out, say so by appending PermutationGate({places}), or its swaps, before any "
        f"measurement"
    )


def spin_order_note(rotations: Terms, target: PauliSum) -> str | None:
    """Say so if H keeps the electrons of each spin in one order, and the rotations in the other."""
    width = target.num_qubits
    if width % 2 or width < 4 or not target.size:
        return None
    qubits = np.arange(width)
    is_up = {"interleaved": qubits % 2 == 0, "blocks": qubits < width // 2}
    couplings = rotations.take(np.flatnonzero(rotations.weights() > 1))  # Fields may be blurred.
    of_circuit = [name for name, up in is_up.items() if _flips_in_pairs(couplings, up)]
    if len(of_circuit) != 1:
        return None
    of_h = [name for name, up in is_up.items() if _counts(target, up) and _counts(target, ~up)]
    if len(of_h) != 1 or of_h == of_circuit:
        return None
    return (
        f"the order of the spins differs: the circuit holds them {_PLACES[of_circuit[0]]}, and H "
        f'{_PLACES[of_h[0]]}; read H with spin_order="{of_circuit[0]}"'
    )


def _flips_in_pairs(rotations: Terms, is_up: np.ndarray) -> bool:
    """Whether each string flips an even number of the qubits of each spin."""
    starts, qubits, _ = letters_of(rotations._replace(words=rotations.words & LOW_HALF))
    owners = np.repeat(np.arange(rotations.size), np.diff(starts))
    return not any((np.bincount(owners, each[qubits]) % 2).any() for each in (is_up, ~is_up))


def _counts(target: PauliSum, chosen: np.ndarray) -> bool:
    """Whether H conserves the number of ones among the chosen qubits."""
    width = target.num_qubits
    labels = [("Z", [qubit], 1.0) for qubit in np.flatnonzero(chosen).tolist()]
    bracket = PauliAlgebra(width).bracket(PauliSum(width, pack_labels(labels, width)), target)
    return bool(np.abs(bracket.coeffs).max(initial=0) <= _ROUNDED * np.abs(target.coeffs).max())

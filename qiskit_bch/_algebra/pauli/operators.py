"""The Pauli algebra as users see it: on Qiskit's SparsePauliOp."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import to_skew_hermitian, unpack
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike, finite_terms
from qiskit_bch._algebra.pauli.sums import PauliSum


def lie_generators(hamiltonian: HamiltonianLike) -> list[SparsePauliOp]:
    """Return the skew-Hermitian generators -i H_k of a Hamiltonian's commuting groups.

    Each term joins the first group that it commutes with. The elements of a list stay apart, and
    one whose terms do not commute is split. These are the groups of :class:`ZassenhausSynthesis`.

    Args:
        hamiltonian: Anything that ``PauliEvolutionGate`` takes.

    Returns:
        The generators, in order. They add up to -iH.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> generators = lie_generators(SparsePauliOp(["ZZ", "IX", "XI"], [1, 0.5, 0.5]))
        >>> [generator.paulis.to_labels() for generator in generators]
        [['ZZ'], ['IX', 'XI']]
    """
    return [to_skew_hermitian(group) for group in Hamiltonian.of(hamiltonian).groups()]


def commutator(a: SparsePauliOp, b: SparsePauliOp) -> SparsePauliOp:
    """Return ab - ba, with like terms combined.

    No coefficient is dropped for being small. One that cancels to within rounding (2⁻⁴⁶ of the
    last product added to it) is zero.

    Args:
        a: Any operator with finite numeric coefficients.
        b: Another, on the same number of qubits.

    Raises:
        ValueError: If the result would pass 40 million terms, or 2 GB as a ``SparsePauliOp``.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> commutator(SparsePauliOp("X"), SparsePauliOp("Y")).to_list()
        [('Z', 2j)]
    """
    (a_real, a_imag), (b_real, b_imag) = _hermitian_parts("a", a), _hermitian_parts("b", b)
    if a.num_qubits != b.num_qubits:
        raise ValueError(
            f"a and b must have one width, got {a.num_qubits} and {b.num_qubits} qubits"
        )
    algebra = PauliAlgebra(a.num_qubits)

    def total(first: PauliSum, second: PauliSum) -> PauliSum:
        return algebra.add(first, second) if first.size else second

    # For Hermitian A and B, [-iA, -iB] = -iC means [A, B] = iC.
    imag = total(algebra.bracket(a_real, b_real), algebra.bracket(a_imag, b_imag, -1))
    real = total(algebra.bracket(a_real, b_imag, -1), algebra.bracket(a_imag, b_real, -1))
    places = real.add_terms(imag.terms, 0.0) if real.size and imag.size else slice(imag.size)
    strings = real if real.size else imag
    coeffs = np.zeros(strings.size, complex)
    coeffs.real[: real.size], coeffs.imag[places] = real.coeffs, imag.coeffs
    if not np.isfinite(coeffs).all():
        raise ValueError("the commutator of a and b overflows double precision")
    kept = np.flatnonzero(coeffs)
    return unpack(strings.terms.take(kept), coeffs[kept], a.num_qubits)


def _hermitian_parts(name: str, operator: SparsePauliOp) -> tuple[PauliSum, PauliSum]:
    terms, coeffs = finite_terms(name, operator)
    real, imag = (
        PauliSum.of(operator.num_qubits, terms.with_coeffs(part.copy()).nonzero())
        for part in (coeffs.real, coeffs.imag)
    )
    return real, imag

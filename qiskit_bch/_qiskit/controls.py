"""Recognising a controlled evolution, which Qiskit writes as projectors on every term."""

from qiskit.quantum_info import SparseObservable

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike

Controls = dict[int, str]


def split_controls(hamiltonian: HamiltonianLike) -> tuple[Hamiltonian, Controls]:
    """Write the operator as H times projectors that all its terms share, and return both.

    A circuit for H, with each rotation controlled, errs by no more than the circuit itself.
    """
    operators = hamiltonian if isinstance(hamiltonian, list) else [hamiltonian]
    if not operators or not all(isinstance(op, SparseObservable) for op in operators):
        return Hamiltonian.of(hamiltonian), {}
    parts = [operator.to_sparse_list() for operator in operators]
    shared: set[tuple[int, str]] | None = None
    for letters, qubits, _ in (term for part in parts for term in part):
        projectors = {pair for pair in zip(qubits, letters, strict=True) if pair[1] not in "XYZ"}
        shared = projectors if shared is None else shared & projectors
    controls = dict(sorted(shared or ()))
    if not controls:
        return Hamiltonian.of(hamiltonian), {}

    def strip(letters: str, qubits: list[int], coeff: complex) -> tuple[str, list[int], complex]:
        kept = ("I" if q in controls else p for p, q in zip(letters, qubits, strict=True))
        return "".join(kept), qubits, coeff

    stripped = [
        SparseObservable.from_sparse_list([strip(*term) for term in part], operator.num_qubits)
        for operator, part in zip(operators, parts, strict=True)
    ]
    return Hamiltonian.of(stripped), controls

"""Recognising a controlled evolution, which Qiskit writes as projectors on every term."""

from qiskit.quantum_info import SparseObservable

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._certificates.claim import Claim, Feature

Controls = dict[int, str]

# Written as Pauli strings, k projectors make 2^k terms of each. For a few that is affordable, and
# lets a prover follow an observable or a state on the controls.
FEW_CONTROLS = 2


def split_for_plan(hamiltonian: HamiltonianLike, claim: Claim) -> tuple[Hamiltonian, Controls]:
    """Return the H to plan for, and the controls to add to its circuit.

    That gives fewer gates than a plan for the Pauli strings, but bounds only the whole operator.
    """
    is_whole = not claim.features & (Feature.OBSERVABLE | Feature.STATE | Feature.FROBENIUS)
    return split_controls(hamiltonian, 0 if is_whole else FEW_CONTROLS)


def split_controls(
    hamiltonian: HamiltonianLike, more_than: int = 0
) -> tuple[Hamiltonian, Controls]:
    """Write the operator as H times projectors that all its terms share, and return both.

    Up to ``more_than`` projectors stay in H, as Pauli strings.
    """
    operator, controls = strip_controls(hamiltonian, more_than)
    return Hamiltonian.of(operator), controls


def strip_controls(
    hamiltonian: HamiltonianLike, more_than: int = 0
) -> tuple[HamiltonianLike, Controls]:
    """As :func:`split_controls`, with H left as Qiskit's operator."""
    operators = hamiltonian if isinstance(hamiltonian, list) else [hamiltonian]
    if not operators or not all(isinstance(op, SparseObservable) for op in operators):
        return hamiltonian, {}
    parts = [operator.to_sparse_list() for operator in operators]
    shared: set[tuple[int, str]] | None = None
    for letters, qubits, _ in (term for part in parts for term in part):
        projectors = {pair for pair in zip(qubits, letters, strict=True) if pair[1] not in "XYZ"}
        shared = projectors if shared is None else shared & projectors
    controls = dict(sorted(shared or ()))
    if len(controls) <= more_than:
        return hamiltonian, {}

    def strip(letters: str, qubits: list[int], coeff: complex) -> tuple[str, list[int], complex]:
        kept = ("I" if q in controls else p for p, q in zip(letters, qubits, strict=True))
        return "".join(kept), qubits, coeff

    stripped = [
        SparseObservable.from_sparse_list([strip(*term) for term in part], operator.num_qubits)
        for operator, part in zip(operators, parts, strict=True)
    ]
    return stripped if isinstance(hamiltonian, list) else stripped[0], controls

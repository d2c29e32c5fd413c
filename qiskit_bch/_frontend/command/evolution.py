"""The flags and JSON keys that ``steps``, ``plan`` and ``verify`` share."""

from argparse import Namespace
from typing import Any

from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, ProductFormula, SuzukiTrotter

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._frontend.reading import read_hamiltonian
from qiskit_bch._qiskit.synthesis import ZassenhausSynthesis

_FIXED_ORDER = {"lie": 1, "strang": 2}


def chosen_hamiltonian(options: Namespace) -> SparsePauliOp:
    return read_hamiltonian(options.file, key=options.key, reverse_labels=options.reverse_labels)


def chosen_formula(options: Namespace) -> ProductFormula:
    name, order = options.formula, options.order
    if name == "zassenhaus":
        return ZassenhausSynthesis(order or 2)
    if name == "symmetric-zassenhaus":
        return ZassenhausSynthesis(order or 4, symmetric=True)
    order = order or _FIXED_ORDER.get(name, 2)
    if order != _FIXED_ORDER.get(name, order):
        raise ValueError(f"--formula {name} has order {_FIXED_ORDER[name]}, got --order {order}")
    if order > 1 and order % 2:
        raise ValueError(f"--order must be 1 or even for a Suzuki formula, got {order}")
    return LieTrotter() if order == 1 else SuzukiTrotter(order)


def problem_data(hamiltonian: SparsePauliOp, options: Namespace) -> dict[str, Any]:
    return {
        "num_qubits": hamiltonian.num_qubits,
        "num_terms": len(hamiltonian),
        "time": options.time,
        "tolerance": options.tolerance,
    }


def certificate_data(certificate: Certificate) -> dict[str, Any]:
    keys = ("formula", "steps", "bound", "norm", "effort", "budget_exhausted")
    return {key: getattr(certificate, key) for key in keys}

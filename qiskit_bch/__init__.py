"""Certified Trotter step counts and Zassenhaus-corrected circuits for Qiskit."""

from importlib import import_module
from typing import Any

# Names load on first use: Qiskit imports this package whenever it looks for plugins, and must not
# pay for Numba, SymPy or Aer then.
_HOME_OF = {
    "estimate_steps": "_qiskit.certify",
    "certify": "_qiskit.certify",
    "verify": "_qiskit.verification.verify",
    "ZassenhausSynthesis": "_qiskit.synthesis",
    "plan_evolution": "_qiskit.plan",
    "CertifiedEvolution": "_qiskit.transpiler.certified_evolution",
    "exact_pass_manager": "_qiskit.transpiler.exact",
    "commutator": "_algebra.pauli.operators",
    "lie_generators": "_algebra.pauli.operators",
    "free_generators": "_algebra.free",
    "bch_terms": "_series",
    "symmetric_bch_terms": "_series",
    "zassenhaus_terms": "_series",
    "bch_bound": "_series",
    "symmetric_bch_bound": "_series",
    "zassenhaus_bound": "_series",
    "bch_converges": "_series",
    "zassenhaus_converges": "_series",
    "read_hamiltonian": "_frontend.reading",
}

__all__ = list(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""The benchmarks' Hamiltonians, by name."""

from benchmarks.inputs.lattices import LATTICES
from tests.models import heisenberg, ising
from tests.reference_data import SHARED, shared_hamiltonian

_GENERATORS = LATTICES | {
    "tfim100, disordered": lambda: ising(100, seed=1),
    "heis100, disordered": lambda: heisenberg(100, seed=1),
}


def load(name):
    """Return the Hamiltonian of this name, as a ``SparsePauliOp``."""
    return _GENERATORS[name]() if name in _GENERATORS else shared_hamiltonian(name)


def names():
    """Return the names that ``load`` can serve on this machine."""
    return sorted({*_GENERATORS, *(p.name.split(".")[0] for p in SHARED.glob("hamiltonians/*"))})

"""The benchmarks' Hamiltonians, by name.

The lattices and molecules are generated here; the molecules need PySCF, from the ``bench`` extra.
``hamlib.py`` says where to get the optional rest.
"""

from functools import cache
from importlib.util import find_spec

from benchmarks.inputs import hamlib
from benchmarks.inputs.lattices import LATTICES
from benchmarks.inputs.molecules import GEOMETRIES, molecule
from qiskit_bch import read_hamiltonian
from tests.models import heisenberg, ising

_MODELS = LATTICES | {
    "tfim100, disordered": lambda: ising(100, seed=1),
    "heis100, disordered": lambda: heisenberg(100, seed=1),
}


def load(name):
    """Return the Hamiltonian of this name, as a ``SparsePauliOp``."""
    return _built(name).copy()


def names():
    """Return the names that ``load`` can serve on this machine."""
    molecules = GEOMETRIES if find_spec("pyscf") else ()
    return sorted([*_MODELS, *molecules, *filter(hamlib.find, hamlib.HAMLIB)])


@cache
def _built(name):
    if name in _MODELS:
        return _MODELS[name]()
    if name in GEOMETRIES:
        return molecule(name)
    if name not in hamlib.HAMLIB:
        raise LookupError(f"no input is called {name!r}; these are: {', '.join(names())}")
    if not (path := hamlib.find(name)):
        raise LookupError(f"{name} is not on this machine. {hamlib.__doc__}")
    return read_hamiltonian(path)

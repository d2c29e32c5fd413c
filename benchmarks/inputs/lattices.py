"""The lattice models. Terms come in layers of disjoint bonds, and then the fields."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

HEISENBERG = {"XX": 1, "YY": 1, "ZZ": 1}


def chain(length):
    """The even bonds of an open chain, then the odd ones."""
    return [(site, site + 1) for parity in (0, 1) for site in range(parity, length - 1, 2)]


def open_grid(rows, columns):
    """Even and odd horizontal bonds, then even and odd vertical ones, each row by row."""
    across = [
        columns * row + column
        for parity in (0, 1)
        for row in range(rows)
        for column in range(parity, columns - 1, 2)
    ]
    down = [
        columns * row + column
        for parity in (0, 1)
        for row in range(parity, rows - 1, 2)
        for column in range(columns)
    ]
    return [(site, site + 1) for site in across] + [(site, site + columns) for site in down]


def periodic_square(side):
    """Four perfect matchings: two along the rows, then two along the columns."""
    return [
        (line * between + place * along, line * between + (place + 1) % side * along)
        for along, between in ((1, side), (side, 1))
        for parity in (0, 1)
        for line in range(side)
        for place in range(parity, side, 2)
    ]


def heavy_hex(distance):
    return sorted({tuple(sorted(edge)) for edge in CouplingMap.from_heavy_hex(distance)})


def spin_model(bonds, couplings, fields):
    """The couplings on each bond, then each field on all sites. A field may vary by site."""
    width = 1 + max(map(max, bonds))
    terms = [(letters, bond, value) for bond in bonds for letters, value in couplings.items()]
    for letter, values in fields.items():
        terms += [(letter, [site], h) for site, h in enumerate(np.broadcast_to(values, width))]
    return SparsePauliOp.from_sparse_list(terms, width)


def random_field_heisenberg(length):
    fields = np.random.default_rng(1).uniform(-1, 1, length)
    return spin_model(chain(length), HEISENBERG, {"Z": fields})


def random_bond_xxz(length, seed=0):
    strengths = np.random.RandomState(seed).rand(length - 1) + 0.5
    terms = [
        (letters, bond, strengths[bond[0]] * share)
        for bond in chain(length)
        for letters, share in (("XX", 0.5), ("YY", 0.5), ("ZZ", 1))
    ]
    return SparsePauliOp.from_sparse_list(terms, length)


def xyz(length):
    couplings = spin_model(chain(length), {"XX": np.pi / 8, "YY": np.pi / 4, "ZZ": np.pi / 2}, {})
    field = {"X": np.pi / 3, "Y": np.pi / 6, "Z": np.pi / 9}
    terms = [(letter, [site], h) for site in range(length) for letter, h in field.items()]
    return couplings + SparsePauliOp.from_sparse_list(terms, length)


def hubbard(sites):
    """Hopping 1 and repulsion 4, less the constant. Spin up holds the lower half of the qubits."""
    terms = [
        (letters, [first + spin, second + spin], -0.5)
        for first, second in chain(sites)
        for spin in (0, sites)
        for letters in ("XX", "YY")
    ]
    for up, down in enumerate(range(sites, 2 * sites)):
        terms += [("ZZ", [up, down], 1), ("Z", [up], -1), ("Z", [down], -1)]
    return SparsePauliOp.from_sparse_list(terms, 2 * sites)


def hubbard_torus(side, field=-1):
    """Hopping 1 and repulsion 4, row by row, with the spins in two halves.

    The repulsion on a site is ZZ + field (Z + Z). A field of 0 shifts the chemical potential.
    """
    sites = side * side
    terms = [
        (end + "Z" * (last - first - 1) + end, range(first + spin, last + spin + 1), -0.5)
        for first, last in map(sorted, periodic_square(side))
        for spin in (0, sites)
        for end in "XY"
    ]
    terms += [("ZZ", [up, up + sites], 1) for up in range(sites)]
    terms += [("Z", [qubit], field) for qubit in range(2 * sites) if field]
    return SparsePauliOp.from_sparse_list(terms, 2 * sites)


LATTICES = {
    "tfim8": lambda: spin_model(chain(8), {"ZZ": 1}, {"X": 1}),
    "tfim100": lambda: spin_model(chain(100), {"ZZ": 1}, {"X": 1}),
    "mfim8": lambda: spin_model(chain(8), {"ZZ": 1}, {"Z": 0.5, "X": 1.05}),
    "mixedfields105": lambda: spin_model(chain(105), {"XX": 1}, {"X": 0.5, "Y": 1.2}),
    "ising3x3": lambda: spin_model(open_grid(3, 3), {"ZZ": 1}, {"X": 2}),
    "ising10x10": lambda: spin_model(open_grid(10, 10), {"ZZ": 1}, {"X": 2}),
    "heavyhex115": lambda: spin_model(heavy_hex(7), {"ZZ": 1}, {"X": 1}),
    "heis8": lambda: random_field_heisenberg(8),
    "heis100": lambda: random_field_heisenberg(100),
    "heis1000": lambda: random_field_heisenberg(1000),
    "heis12x12": lambda: spin_model(periodic_square(12), HEISENBERG, {}) / 4,
    "xxz50": lambda: random_bond_xxz(50),
    "xyz50": lambda: xyz(50),
    "hubbard4": lambda: hubbard(4),
    "hubbard50": lambda: hubbard(50),
}

"""Seeded problems in which what lies outside any patch matters, and whose true error is known."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from benchmarks.inputs.experiments import string
from benchmarks.inputs.lattices import chain, spin_model
from benchmarks.inputs.true_errors import Collective, free_fermion_errors, state_vector_errors

_CHAIN, _POWER_LAW = 60, 16  # Qubits.


class Model(NamedTuple):
    """``errors`` takes the time, the formula and the steps, and gives the truth after each step."""

    name: str
    hamiltonian: SparsePauliOp
    time: float
    observable: SparsePauliOp
    initial_state: str | QuantumCircuit
    errors: Callable


class Problem(NamedTuple):
    family: str
    model: Model
    formula: LieTrotter | SuzukiTrotter
    steps: int

    def true_error(self):
        return self.model.errors(self.model.time, self.formula, self.steps).max()


def problem(seed):
    """The steps are the first of a rising series whose true error is below a drawn aim."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    model = _MODELS[family](rng)
    formula = [SuzukiTrotter(2), LieTrotter(), SuzukiTrotter(4)][rng.choice(3, p=[0.7, 0.15, 0.15])]
    aim = 10 ** rng.uniform(-2.4, -1.4)
    if family == "power laws":  # Its truth is slow to find.
        return Problem(family, model, formula, int(rng.integers(6, 13)))
    for steps in (4, 6, 9, 13, 20, 30, 45, 64):
        found = Problem(family, model, formula, steps)
        if steps >= model.time and found.true_error() <= aim:
            break
    return found


def _couplings(rng):
    """Return a name, and the coupling for each letter."""
    name = str(rng.choice(["Ising", "XY", "XXZ"], p=[0.5, 0.25, 0.25]))
    letters = {
        "Ising": {"Z": 1.0},
        "XY": {"X": 1.0, "Y": rng.choice([1.0, 0.4])},
        "XXZ": {"X": 0.6, "Y": 0.6, "Z": rng.choice([0.6, -0.4, 1.2])},
    }[name]
    size = rng.choice([-1, 1]) * rng.uniform(0.5, 1.2)
    return name, {letter: size * each for letter, each in letters.items()}


def _fields(rng):
    fields = {"X": rng.uniform(0.2, 1.2)}
    if rng.random() < 0.4:
        fields["Z"] = rng.uniform(0.1, 0.6)
    return fields


def _collective(rng, sizes, pattern, tilts, longest):
    name, couplings = _couplings(rng)
    matrices = {letter: size * np.array(pattern) for letter, size in couplings.items()}
    system = Collective(sizes, matrices, _fields(rng), tilts)
    block = int(rng.integers(len(sizes)))
    letters = str(rng.choice(["Z", "X", "ZZ"], p=[0.6, 0.2, 0.2]))[: sizes[block]]
    qubits = sum(sizes[:block]) + np.arange(len(letters))
    return Model(
        f"{name}, {sizes}",
        system.hamiltonian(),
        rng.uniform(0.2, 1) * longest,
        string(letters, qubits, sum(sizes)),
        system.state(),
        partial(system.errors, letters=letters, block=block),
    )


def _tilt(rng):
    return rng.choice([0, rng.uniform(0.3, 1.3)])


def _all_to_all(rng):
    if rng.random() < 0.7:
        size = int(rng.choice([30, 50, 80, 120]))
        return _collective(rng, (size,), [[1 / size]], (_tilt(rng),), longest=10)
    half, within = int(rng.choice([14, 18])), rng.choice([0, 0.5, 1])
    pattern = np.array([[within, 1], [1, within]]) / ((1 + within) * half)
    return _collective(rng, (half, half), pattern, (_tilt(rng), np.pi), longest=10)


def _star(rng):
    leaves = int(rng.choice([30, 60, 100]))
    size = rng.choice([2 / leaves, leaves**-0.5])
    return _collective(rng, (1, leaves), [[0, size], [size, 0]], (_tilt(rng), _tilt(rng)), 6)


def _power_law(rng):
    """The terms come pair by pair, and the fields are disordered."""
    name, couplings = _couplings(rng)
    power, pairs = rng.choice([0, 0.5, 1, 1.5, 2]), list(combinations(range(_POWER_LAW), 2))
    sizes = np.array([float(b - a) ** -power for a, b in pairs])
    sizes *= _POWER_LAW / sizes.sum() / 2
    terms = [
        (2 * letter, pair, size * each)
        for pair, size in zip(pairs, sizes, strict=True)
        for letter, each in couplings.items()
    ]
    disorder = 1 + rng.choice([0, 0.3]) * rng.uniform(-1, 1, _POWER_LAW)
    fields = {letter: field * disorder for letter, field in _fields(rng).items()}
    hamiltonian = SparsePauliOp.from_sparse_list(terms, _POWER_LAW)
    hamiltonian += spin_model(chain(_POWER_LAW), {}, fields)
    state = QuantumCircuit(_POWER_LAW)
    state.ry(_tilt(rng), state.qubits)
    if rng.random() < 0.3:
        state.x(state.qubits[::2])
    observable = string("Z", [rng.integers(_POWER_LAW)], _POWER_LAW)
    errors = partial(state_vector_errors, hamiltonian, observable=observable, preparation=state)
    return Model(
        f"{name}, 1/r^{power:g}", hamiltonian, rng.uniform(1, 5), observable, state, errors
    )


def _front(rng):
    """A qubit that moves a little by itself is reached by a domain wall, or by a few flips."""
    skew, distance = rng.choice([0.01, 0.05, 0.1, 0.2]), int(rng.integers(6, 17))
    couplings = {"ZZ": 0.5 + skew, "YY": 0.5 - skew}
    hamiltonian = spin_model(chain(_CHAIN), couplings, {"X": rng.uniform(0.2, 1.2)})
    flipped = rng.choice([1, 3, _CHAIN])
    state = ("+" * (25 + distance) + "-" * flipped).ljust(_CHAIN, "+")[:_CHAIN][::-1]
    observable = string("X", [25], _CHAIN)
    errors = partial(free_fermion_errors, hamiltonian, factors=[observable], state=state)
    time = rng.uniform(0.3, 1) * distance
    return Model(f"XY, {distance} away", hamiltonian, time, observable, state, errors)


def _distant_product(rng):
    """Two or three operators far apart. Fronts from between them may reach both in time."""
    distance, field = int(rng.integers(12, 23)), rng.uniform(0.6, 1.5)
    hamiltonian = spin_model(chain(_CHAIN), {"ZZ": 1}, {"X": field})
    state = ["+" * _CHAIN, "+-" * (_CHAIN // 2)][rng.choice(2, p=[0.7, 0.3])]
    letters = str(rng.choice(["ZZ", "XX", "XXX", "ZZX"]))
    qubits = 7 + distance * np.arange(len(letters))
    factors = [string("X", [q], _CHAIN) for q in qubits[letters.count("Z") :]]
    if "Z" in letters:
        factors += [string("ZZ", bond, _CHAIN) for bond in pairwise(range(7, 8 + distance))]
    errors = partial(free_fermion_errors, hamiltonian, factors=factors, state=state)
    # This field lets each Z move. The truth leaves it out, as it changes that by its square.
    weak = spin_model(chain(_CHAIN), {}, {"Z": 10 ** rng.uniform(-7, -5)})
    time, observable = rng.uniform(0.03, 0.4) * distance, string(letters, qubits, _CHAIN)
    return Model(
        f"{letters}, {distance} apart", hamiltonian + weak, time, observable, state, errors
    )


_MODELS = {
    "all-to-all": _all_to_all,
    "stars": _star,
    "power laws": _power_law,
    "fronts": _front,
    "distant products": _distant_product,
}
FAMILIES = tuple(_MODELS)

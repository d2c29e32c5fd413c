"""What the hunt tries, as plain values that print as Python and can be made smaller."""

from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp, random_statevector
from qiskit.synthesis import LieTrotter, ProductFormula, SuzukiTrotter
from qiskit.transpiler import CouplingMap, Target

from qiskit_bch import ZassenhausSynthesis
from qiskit_bch._formulas.recipes import SYMMETRIC_RECIPE, Recipe
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe
from qiskit_bch._formulas.unframed import Unframed
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.hunt.own_circuits import Own
from tests.hunt.saved_circuits import Saved

_BOUNDED_RZZ = "rzz(0..π/2)"
TIME = Parameter("t")
# Functions of the share of the time that has passed. They take a number or a Parameter.
KINK = 0.37
SCHEDULES = {
    "rise": lambda s: s,
    "fall": lambda s: 1 - s,
    "square": lambda s: s * s,
    "wave": lambda s: np.cos(5 * s),
    "ripple": lambda s: 1 + np.sin(23 * s) / 2,
    "fast cosine": lambda s: np.cos(40 * s),
    "fast sine": lambda s: np.sin(40 * s),
    "pulse": lambda s: np.exp(-30 * (s - 0.4) * (s - 0.4)),
    "kink": lambda s: abs(s - KINK),
    "bend": lambda s: 1 / (1.2 - s),
}


class WeightedSweeps(ProductFormula):
    """A third party's formula: sweeps of any weights, forward and backward in turn."""

    def __init__(self, *weights):
        super().__init__(1, 1)
        self.weights = weights

    def expand(self, evolution):
        step = LieTrotter(reps=self.reps).expand(evolution)
        step = step[: len(step) // self.reps]
        return self.reps * [
            (letters, qubits, angle * weight)
            for turn, weight in enumerate(self.weights)
            for letters, qubits, angle in step[:: -1 if turn % 2 else 1]
        ]


FORMULAS = {
    "lie": LieTrotter,
    "suzuki": lambda order, keep=True: SuzukiTrotter(order, preserve_order=keep),
    "zassenhaus": lambda order, symmetric: ZassenhausSynthesis(order, symmetric=symmetric),
    "sweeps": WeightedSweeps,
    "recipe": lambda *fields: RecipeSynthesis(Recipe(*fields)),
    "unframed": lambda: RecipeSynthesis(Unframed(SYMMETRIC_RECIPE)),
    "saba": lambda *fields: RecipeSynthesis(SabaRecipe(*fields), cx_structure="fountain"),
    "excitations": lambda *fields: RecipeSynthesis(SplittingRecipe(*fields)),
}


class Problem(NamedTuple):
    """An evolution, a formula for it, and the names of the ``LIMITS`` that are lowered.

    A term is (letters, qubits, coefficient), and then the name of its schedule if it has one.
    H is a list of two parts if there is a ``cut``. The qubits lie ``stride`` apart, among idle
    ones. With a ``start`` the time is a range. With ``other_times`` it is the last of a list.
    """

    qubits: int
    terms: tuple
    time: float
    formula: tuple = ("suzuki", 2)
    start: float | None = None
    cut: int = 0
    stride: int = 1
    limits: tuple = ()
    other_times: tuple = ()

    @property
    def is_driven(self):
        return any(len(term) > 3 for term in self.terms)

    @property
    def width(self):
        return (self.qubits - 1) * self.stride + 1

    @property
    def times(self):
        """The argument ``time`` of a public function."""
        if self.other_times:
            return {TIME: (*self.other_times, self.time)}
        return self.time if self.start is None else (self.start, self.time)

    def synthesis(self):
        return FORMULAS[self.formula[0]](*self.formula[1:])

    def arguments(self):
        """Return the public functions' keywords for the evolution."""
        hamiltonian = self.operator(self.terms)
        if 0 < self.cut < len(self.terms):
            hamiltonian = [hamiltonian[: self.cut], hamiltonian[self.cut :]]
            if isinstance(hamiltonian[0], list):  # A slice of a SparseObservable is its terms.
                hamiltonian = [SparseObservable.from_terms(part) for part in hamiltonian]
        return {
            "hamiltonian": hamiltonian,
            "time": self.times,
            "time_parameter": TIME if self.is_driven else None,
        }

    def operator(self, terms):
        rows = [
            (letters, [self.stride * qubit for qubit in qubits], size)
            if not schedule
            else (
                letters,
                [self.stride * qubit for qubit in qubits],
                size * SCHEDULES[schedule[0]](TIME / self.time),
            )
            for letters, qubits, size, *schedule in terms
        ]
        if any(term[0].strip("XYZ") for term in terms):
            return SparseObservable.from_sparse_list(rows, self.width)
        dtype = object if any(len(term) > 3 for term in terms) else complex
        return SparsePauliOp.from_sparse_list(rows, self.width, dtype=dtype)


class Question(NamedTuple):
    """A claim on a problem. Each observable is a tuple of terms.

    A state is a label, the seed of a random vector, or gates as (name, angle, qubits).
    """

    norm: str = "spectral"
    observables: tuple = ()
    state: str | int | tuple | None = None
    stepwise: bool = False
    effort: str = "tight"
    other_states: tuple = ()

    @property
    def states(self):
        return () if self.state is None else (self.state, *self.other_states)

    def arguments(self, problem):
        """Return the public functions' keywords for the claim."""
        states = [initial_state(each, problem.qubits, problem.stride) for each in self.states]
        return {
            "norm": self.norm,
            "observable": [problem.operator(terms) for terms in self.observables] or None,
            "initial_state": states[0] if len(states) == 1 else states or None,
        }


def initial_state(state, qubits, stride=1):
    if isinstance(state, str):
        return ("0" * (stride - 1)).join(state)
    if isinstance(state, int):
        return random_statevector(2**qubits, state)
    circuit = QuantumCircuit((qubits - 1) * stride + 1)
    for name, angle, places in state:
        getattr(circuit, name)(angle, *(stride * place for place in places))
    return circuit


class Goal(NamedTuple):
    """What a whole search is asked for. A device is (its graph, spare qubits, its gates)."""

    function: str
    tolerance: float | None = None
    max_cost: int | None = None
    device: tuple | None = None
    cost: str = "two_qubit_gates"
    ancillas: int = 0

    def backend(self, width):
        graph, spare, gates = self.device
        size = max(width + self.ancillas + spare, 3)
        edges = [(0 if graph == "star" else k - 1, k) for k in range(1, size)]
        if graph == "ring":
            edges.append((size - 1, 0))
        if not gates.startswith(("ecr", "cx h s t")):  # These go one way.
            edges += [(b, a) for a, b in edges]
        names = gates.replace(_BOUNDED_RZZ, "").split()
        target = Target.from_configuration(names, coupling_map=CouplingMap(edges))
        if _BOUNDED_RZZ in gates:
            angle_bounds = [(0, np.pi / 2)]
            gate = RZZGate(Parameter("θ"))
            target.add_instruction(gate, dict.fromkeys(edges), angle_bounds=angle_bounds)
        return target


class Case(NamedTuple):
    """One bound: of a source, named by its class; of a search; or of a user's own circuit."""

    problem: Problem
    question: Question
    source: str | Goal | Own | Saved
    steps: int = 1

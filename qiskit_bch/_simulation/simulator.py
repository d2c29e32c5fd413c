"""What every simulator provides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import Budget
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.fixed_circuit import FixedCircuit
from qiskit_bch._simulation.states import State
from qiskit_bch._workspace import Effort, Workspace

Side = TypeVar("Side")  # What a simulator holds of the circuit, or of the evolution, at one time.


@dataclass(frozen=True, eq=False)
class Dynamics:
    """-iH is ``scale`` times ``generator``. Given a ``drive``, that only stands in for it."""

    generator: PauliSum
    scale: float
    drive: Drive | None = None

    @classmethod
    def of(cls, formula: Formula) -> "Dynamics":
        drive = formula.drive if isinstance(formula, DrivenFormula | FixedCircuit) else None
        return cls(formula.generator, formula.scale, drive)

    @classmethod
    def of_hamiltonian(cls, hamiltonian: Hamiltonian) -> "Dynamics":
        drive = hamiltonian if isinstance(hamiltonian, Drive) else None
        traceless = (drive.typical if drive else hamiltonian).without_identity()[0]
        return cls(traceless.divided_by(traceless.scale()).generator(), traceless.scale(), drive)


@dataclass(frozen=True, eq=False)
class Subject:
    """What is followed: a ``state`` or else every state, and any ``operators`` that are measured.

    The operators are Σ c_k P_k for the terms of each sum. Differences are taken in ``norm``. If
    ``up_to_phase``, the circuit's side may be given any one global phase first.
    """

    state: State | None = None
    operators: tuple[PauliSum, ...] = ()
    norm: str = "spectral"
    up_to_phase: bool = False

    @property
    def has_values(self) -> bool:
        """Whether a side comes down to one number for each operator."""
        return self.state is not None and bool(self.operators)


class Reading(NamedTuple):
    """A figure for each operator, or just one. The true one is within ``losses`` of it.

    A norm may be bounded loosely. The true one can then be lower still, by up to ``slack``.
    """

    values: Floats
    losses: Floats
    slack: Floats | float = 0.0

    @classmethod
    def of(cls, value: float, loss: float, slack: float = 0.0) -> "Reading":
        return cls(np.array([value]), np.array([loss]), slack)

    @classmethod
    def joined(cls, readings: Sequence["Reading"]) -> "Reading":
        return cls(*(np.hstack(column) for column in zip(*readings, strict=True)))


class Simulator(Generic[Side]):
    """Follows a subject through circuits and through the exact evolution U = exp(-iHt).

    It takes the angles of a circuit and the amplitudes of a state as they are given, and counts
    every other loss. Both sides leave out the phase of H's identity term. A method that is given a
    budget raises OverBudget if that will not last.

    A simulator that truncates has ``accuracies``, and is built for one of them. It is given just
    the qubits that the operators feel.
    """

    name: ClassVar[str]
    accuracies: ClassVar[tuple[float, ...]] = ()
    exact_side_work: ClassVar[float] = limits.EXACT_SIDE_WORK

    def __init__(self, dynamics: Dynamics, subject: Subject, accuracy: float = 0.0) -> None:
        self.dynamics, self.subject, self.accuracy = dynamics, subject, accuracy

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        """Return quickly about the least work of one comparison: infinite if it cannot be made."""
        raise NotImplementedError

    @classmethod
    def open(cls, formula: Formula, subject: Subject, workspace: Workspace) -> "Simulator[Side]":
        """Return a simulator that does not truncate, shared with other formulas if it can be."""
        raise NotImplementedError

    @property
    def can_evolve(self) -> bool:
        """If not, a fine formula is run in place of the exact evolution."""
        return True

    @property
    def entries(self) -> float:
        """About how many numbers a side holds."""
        return 0

    def foresee(self, circuit: Circuit) -> float:
        """Return about the least work of running a circuit."""
        raise NotImplementedError

    def reading_work(self) -> float:
        """Return about the least work of comparing two sides."""
        return limits.READING_WORK

    def run(self, circuits: Sequence[Circuit], budget: Budget) -> Iterator[Side]:
        """Run circuits one after another from the start, and yield the side after each."""
        raise NotImplementedError

    def evolve(self, times: Floats, budget: Budget) -> Iterator[Side]:
        """Yield the exact side at each time. A drive's times are rising shares of its duration."""
        raise NotImplementedError

    def values(self, side: Side) -> Reading:
        """Return the operators' expectation values."""
        raise NotImplementedError

    def distances(self, ours: Side, exact: Side, budget: Budget) -> Reading:
        """Return the norm of the difference of each evolved operator, or else of the sides."""
        raise NotImplementedError

    def describe(self) -> str:
        """Say in prose how the sides are held."""
        raise NotImplementedError

    def holds(self, letters: sparse.csr_array) -> NDArray[np.bool_]:
        """Return which of some strings it can rotate about."""
        return np.ones(letters.shape[0], bool)

    # The rest tells how a reading can vary with the time.

    def speed(self, strings: PauliSum, coeffs: Floats) -> float:
        """Bound the norm of what this sum generates, in the form in which a side is held."""
        return float(np.abs(coeffs).sum())

    def extents(self) -> Floats:
        """Bound the norm of each difference of two sides."""
        return 2 * np.array([each.one_norm() for each in self.subject.operators] or [1.0])

    def stretched(self, distance: float) -> float:
        """Bound that norm by a distance, or a distance by that norm. Mostly they are the same."""
        return distance

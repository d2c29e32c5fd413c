"""A race by itself, to test one family or one rule of the planner."""

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._judges.by_proof import ByProof
from qiskit_bch._planning.problem import Problem
from qiskit_bch._planning.race import Race
from qiskit_bch._targets.hardware import Hardware
from qiskit_bch._workspace import Workspace


def race_on(hamiltonian, claim, aim):
    packed = Hamiltonian.of(hamiltonian)
    problem = Problem(packed, Hardware().target(packed, claim, {}), ByProof(claim))
    return Race(problem, aim, Workspace())


def proposed(family, race):
    """Return the leader, once the family's entries have raced."""
    family.propose(race)
    race.decide()
    return race.leader

"""The judge that the keyword ``evidence`` names, and the search for one formula's steps."""

from typing import NamedTuple

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.certificate import Extension
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._judges.by_forecast import ByForecast
from qiskit_bch._judges.by_proof import ByProof
from qiskit_bch._judges.judge import Choice, Judge
from qiskit_bch._judges.steps import MAX_STEPS
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace


def judge_of(
    evidence: str, evolved: Hamiltonian | Formula, claim: Claim, workspace: Workspace
) -> Judge:
    """Return the judge of formulas for a Hamiltonian, or for that of a given formula."""
    if evidence == "proof":
        return ByProof(claim)
    if isinstance(evolved, Formula):
        return ByForecast(Dynamics.of(evolved), claim, workspace)
    return ByForecast(Dynamics.of_hamiltonian(evolved), claim, workspace)


class StepSearch(NamedTuple):
    """The search for the fewest steps of one formula that meet a tolerance."""

    formula: Formula
    tolerance: float
    at_most: int = MAX_STEPS
    likely: int | None = None

    def run(self, judge: Judge, workspace: Workspace) -> Choice:
        assessment = judge.assess(self.formula, workspace)
        certificate = assessment.fewest_steps(self.tolerance, self.at_most, self.likely)
        return Choice(self.formula, certificate, Extension())

    def below(self, found: Choice) -> "StepSearch | None":
        fewer = found.ideal.steps - 1
        if not fewer or found.ideal.bound > self.tolerance:
            return None
        return self._replace(at_most=fewer, likely=fewer)

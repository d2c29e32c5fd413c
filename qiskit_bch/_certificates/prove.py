"""The least of all provers' bounds on a claim, for one formula at any number of steps."""

import copy
from collections.abc import Collection, Sequence
from functools import cached_property

from qiskit_bch._certificates.attempt import Attempt, Question
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from qiskit_bch._certificates.driven.light_cone import DrivenConeProver
from qiskit_bch._certificates.each_state import EachState
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.letter_sums import LetterSumsProver
from qiskit_bch._certificates.light_cone.prover import LightConeProver
from qiskit_bch._certificates.many_terms.heavy import HeavyTermsProver
from qiskit_bch._certificates.one_norm import OneNormProver
from qiskit_bch._certificates.prover import Method
from qiskit_bch._certificates.reductions.composition import CompositionProver
from qiskit_bch._certificates.reductions.dropped import DroppedTermsProver
from qiskit_bch._certificates.sectors.charges import conservation_notes
from qiskit_bch._certificates.sectors.expanded import EnergyExpansion, SectorExpansion
from qiskit_bch._certificates.shallow.prover import ShallowCircuitProver
from qiskit_bch._certificates.simulated.prover import Simulation
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._simulation import SIMULATORS
from qiskit_bch._workspace import Workspace

# A bound may be loose if it is so many times all that is known of the true error, and is not tiny.
_LOOSE, _TINY = 3.0, 1e-9

# The cheapest quote goes first. Among equal quotes this order holds: the narrower claims first.
THEOREMS: tuple[Method, ...] = (
    OneNormProver,
    LetterSumsProver,
    EnergyExpansion,
    SectorExpansion,
    LightConeProver,
    DrivenConeProver,
    HeavyTermsProver,
    DroppedTermsProver,
    CompositionProver,
    ExpansionProver,
    ShallowCircuitProver,
    DrivenExpansionProver,
)
_FROM_A_STATE: tuple[Method, ...] = (*map(Simulation, SIMULATORS), EnergyExpansion, SectorExpansion)
PROVERS: tuple[Method, ...] = (*map(Simulation, SIMULATORS), EachState(_FROM_A_STATE), *THEOREMS)


class Certifier(Question):
    """Certificates for one formula and claim. Give ``provers`` to use those alone."""

    def __init__(
        self,
        formula: Formula,
        claim: Claim,
        workspace: Workspace | None = None,
        provers: Sequence[Method] | None = None,
    ) -> None:
        super().__init__(formula, claim, workspace or Workspace())
        self.attempts = self.attempts_of(PROVERS if provers is None else provers)

    def certificate(self, reps: int, witness: Attempt | None = None) -> Certificate:
        """``witness`` is consulted even if an earlier prover is close to the true error."""
        name, best = self.least_of(self.attempts, reps, witness)
        return Certificate(
            bound=best.total,
            norm=self.claim.norm,
            formula=self.formula.name,
            steps=reps,
            time=self.claim.time,
            effort=self.workspace.effort_name,
            parts=best.parts,
            methods=tuple(dict.fromkeys(best.methods)),
            budget_exhausted=best.budget_exhausted,
            quantity=self.claim.in_words(),
            prover=name,
            notes=best.notes + self._conservation_notes,
            _claim=self.claim,
            _may_be_loose=best.total > max(_LOOSE * best.floor, _TINY * self.claim.ceiling),
        )

    def without(self, names: Collection[str]) -> "Certifier":
        """Return a certifier that lacks some provers, and shares the others' work with this one."""
        other = copy.copy(self)
        other.attempts = [each for each in self.attempts if each.method.name not in names]
        return other

    @cached_property
    def _conservation_notes(self) -> tuple[str, ...]:
        return conservation_notes(self.formula)

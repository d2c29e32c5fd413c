"""The certificate of a given gate, for the very circuit that it stands for."""

from dataclasses import replace

from qiskit.circuit.library import PauliEvolutionGate

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._judges.evidence import judge_of
from qiskit_bch._syntheses import probing
from qiskit_bch._syntheses.definitions import definition_drift
from qiskit_bch._workspace import Workspace

_STORED = "rounding of the stored definition"


def certificate_of(
    gate: PauliEvolutionGate, claim: Claim, workspace: Workspace, evidence: str = "proof"
) -> Certificate:
    reps = probing.reps_of(gate)
    drift = claim.implied_by(definition_drift(gate, reps))
    return _from_rotations(gate, reps, claim, workspace, evidence)._extended({_STORED: drift})


def _from_rotations(
    gate: PauliEvolutionGate, reps: int, claim: Claim, workspace: Workspace, evidence: str
) -> Certificate:
    pattern = probing.pattern_of(gate.synthesis, gate.operator)

    def judged(formula: Formula, steps: int) -> Certificate:
        return judge_of(evidence, formula, claim, workspace).certificate(formula, steps, workspace)

    try:
        pattern.confirm(reps, gate.time)
    except probing.TooLong as cause:
        if evidence == "forecast":
            raise
        trivial = Certifier(pattern.formula, claim, workspace, provers=()).certificate(reps)
        return replace(trivial, notes=(*trivial.notes, str(cause)), budget_exhausted=True)
    except probing.IrregularSteps:
        if claim.start is not None:
            raise
        formula = pattern.whole_circuit(reps, gate.time)
        return replace(judged(formula, 1), steps=reps)
    return judged(pattern.formula, reps)

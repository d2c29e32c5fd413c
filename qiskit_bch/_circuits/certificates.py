"""The certificate of a user's circuit: the least of those of the formulas that it was read as."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from qiskit_bch._certificates import prove
from qiskit_bch._certificates.certificate import Certificate, Extension, Leaks
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.one_norm import OneNormProver
from qiskit_bch._certificates.prover import Method
from qiskit_bch._certificates.shallow.prover import ShallowCircuitProver
from qiskit_bch._certificates.simulated.prover import Simulation
from qiskit_bch._circuits.driven import DrivenCircuit
from qiskit_bch._circuits.questions import CircuitQuestion
from qiskit_bch._circuits.reading import CircuitFormula, ReadCircuit
from qiskit_bch._forecasts.forecaster import check_claim
from qiskit_bch._forecasts.parts import NoForecast
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._judges.by_forecast import ByForecast
from qiskit_bch._simulation.fixed_circuit import FixedCircuit
from qiskit_bch._simulation.free_fermions.simulator import FreeFermions
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace

_OTHER_STATE = "difference between the prepared state and the claim's"
_MINOR = 0.01  # A charge below this share of the bound is not worth another proof.
_ROUNDING = 1e-6
_MOST_EXPANDED = 50_000  # Rotations. The theorems would spend their budget on more, in vain.


def certificate_for(
    question: CircuitQuestion, workspace: Workspace, evidence: str = "proof"
) -> Certificate:
    if evidence == "forecast":
        certificate = _with_forecast(question, workspace)
    else:
        certificate = _least(read_circuit(question, workspace), workspace)
    other_state = question.claim.implied_by(question.state_distance)
    notes = certificate.notes
    certificate = certificate._extended({_OTHER_STATE: other_state})
    return replace(certificate, notes=_once(*question.notes, *notes, *certificate.notes))


def read_circuit(question: CircuitQuestion, workspace: Workspace) -> ReadCircuit | DrivenCircuit:
    pieces, hamiltonian, claim = question.pieces, question.hamiltonian, question.claim
    if isinstance(hamiltonian, Drive):
        return DrivenCircuit(pieces, hamiltonian, claim, question.opening)
    return ReadCircuit(pieces, hamiltonian, claim, workspace, question.opening)


def _with_forecast(question: CircuitQuestion, workspace: Workspace) -> Certificate:
    claim = question.claim
    check_claim(claim)
    read = read_circuit(question, workspace)
    option = read.as_read
    price = claim.implied_by(sum(option.charges.values()))
    if price >= claim.ceiling > 0:
        raise NoForecast(
            "a forecast needs a circuit that can be read as rotations on the hamiltonian's "
            "qubits, and this one cannot"
        )
    judge = ByForecast(Dynamics.of(option.formula), claim, workspace)
    certificate = judge.certificate(option.formula, option.steps, workspace, partial(_least, read))
    assert certificate.forecast is not None
    return replace(certificate, forecast=certificate.forecast._raised_by(price))


def _least(read: ReadCircuit | DrivenCircuit, workspace: Workspace) -> Certificate:
    best = None
    for option, avoidable in read.options():
        price = read.claim.implied_by(sum(option.charges.values()))
        if price >= (read.claim.ceiling if best is None else best.bound) and avoidable:
            continue
        found = _certificate(option, read.claim, workspace)
        if best is None or found.bound < best.bound:
            best = found
        if read.claim.implied_by(avoidable) <= _MINOR * best.bound:
            break
    if best is None:  # Every option was too dear to prove anything.
        best = _certificate(read.as_read, read.claim, workspace)
    notes = (*read.notes, *best.notes)
    return replace(best, formula=read.name, steps=read.steps, notes=notes)


def _certificate(option: CircuitFormula, claim: Claim, workspace: Workspace) -> Certificate:
    formula, distance = option.formula, sum(option.charges.values())
    certifier = prove.Certifier(formula, claim, workspace, _provers_for(option, claim))
    certificate = certifier.certificate(option.steps)
    # What the formula conserves, the circuit may not. And gates that conserve only together, as in
    # a Givens rotation, look like a leak one by one.
    seems_to_leak = any(isinstance(note, Leaks) for note in certificate.notes)
    charges = {name: claim.implied_by(size) for name, size in option.charges.items()}
    extension = Extension(charges, may_leak=distance > _ROUNDING or seems_to_leak)
    return extension.applied_to(certificate)


def _provers_for(option: CircuitFormula, claim: Claim) -> Sequence[Method]:
    formula = option.formula
    if claim.implied_by(sum(option.charges.values())) >= claim.ceiling:
        return ()
    if isinstance(formula, FixedCircuit):  # Free fermions would check its sign by a constant H.
        simulations = (each for each in prove.PROVERS if isinstance(each, Simulation))
        return [each for each in simulations if each.simulator is not FreeFermions]
    if option.steps == 1 and sum(x.size for x in formula.strings()) > _MOST_EXPANDED:
        linear = OneNormProver, ShallowCircuitProver
        return [each for each in prove.PROVERS if each.simulates or each in linear]
    return prove.PROVERS


def _once(*notes: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(notes))

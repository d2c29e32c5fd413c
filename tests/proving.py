"""Proving with one theorem or one simulator, since the others would hide its faults."""

from dataclasses import replace

from qiskit.synthesis import LieTrotter

from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.simulated.prover import Simulation
from qiskit_bch._formulas.formula import Layer, Step
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._simulation import SIMULATORS
from qiskit_bch._syntheses.probing import pattern_of
from qiskit_bch._workspace import Workspace
from tests.oracles import claimed_error


def method_of(prover):
    return Simulation(prover) if prover in SIMULATORS else prover


def certifier_of(prover, formula, claim, effort="tight"):
    return Certifier(formula, claim, Workspace(effort), [method_of(prover)])


def gate_certifier(prover, gate, observable=None, state=None, norm="spectral", effort="tight"):
    claim = claim_of(gate.operator, gate.time, norm, observable, state)
    return certifier_of(prover, pattern_of(gate.synthesis, gate.operator).formula, claim, effort)


def alone(prover, gate, *claim, **options):
    return gate_certifier(prover, gate, *claim, **options).certificate(gate.synthesis.reps)


def truth(gate, *claim):
    return claimed_error(gate.definition, gate.operator, gate.time, *claim)


def mistimed(hamiltonian, weight):
    """A formula that runs commuting terms for ``weight`` times as long as it should."""
    formula = pattern_of(LieTrotter(), hamiltonian).formula
    return replace(formula, kernel=Step((Layer.of(formula.generator, weight),)))

"""Putting a case's bound beside its true error."""

import traceback
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from qiskit.circuit import ParameterExpression, QuantumCircuit

import qiskit_bch
from qiskit_bch._certificates import prove
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._planning.driven_recipes import DrivenRecipe, GivenSplitting
from qiskit_bch._qiskit.evolver import stepwise
from qiskit_bch._syntheses import probing
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from qiskit_bch._workspace import Workspace
from tests.hunt.cases import SCHEDULES, TIME, Case, Goal, initial_state
from tests.hunt.limits import lowered
from tests.hunt.own_circuits import Own, flattened
from tests.hunt.saved_circuits import NotBuilt, Saved
from tests.hunt.sources import SOURCES, name_of
from tests.hunt.truth import DenseTruth, FreeFermionTruth, oracle_for

# Where a range is looked at, as shares of it.
_SAMPLES = (0, 0.21, 0.47, 0.66, 0.83, 0.94, 1)
_MOST_T_GATES = 30_000


class Outcome(NamedTuple):
    """The true error is within ``doubt`` of ``truth``. A ValueError is a refusal, and no crash."""

    case: Case
    bound: float | None = None  # None if it is trivial, or there is none.
    truth: float = 0.0
    doubt: float = 0.0
    refusal: str | None = None
    crash: str | None = None
    is_interleaved: bool = False

    @property
    def fault(self):
        if self.crash is not None:
            return self.crash.splitlines()[-1]
        is_false = self.bound is not None and not self.bound >= self.truth - self.doubt
        return "the bound is below the true error" if is_false else None


def check(case):
    with lowered(case.problem.limits):
        return Bench(case.problem).check(case)


class Commons:
    """What several problems share: a workspace, and each claim, state and observable."""

    def __init__(self):
        self.workspace = cache(Workspace)  # One for each effort.
        self._claims, self._first_claims = {}, {}

    def claim(self, claim, problem, question):
        """Return an equal claim, made of objects that were used before where there are any."""
        first = self._first_claims.setdefault(question, claim)
        if not claim.cases:
            claim = replace(claim, state=first.state, observables=first.observables)
        times = problem.start, problem.time, problem.other_times, claim.driven
        return self._claims.setdefault((question, times), claim)


class Bench:
    """One problem's circuits, provers and true errors, shared by all its cases."""

    def __init__(self, problem, commons=None):
        self._problem, self._commons = problem, commons or Commons()
        self._truth = cache(lambda oracle: oracle(problem))
        for name in "_claim", "_certifier", "_formula", "_outputs", "_error":
            setattr(self, name, cache(getattr(self, name)))

    def bound_afresh(self, case):
        """Return a prover's bound, in a workspace that has seen nothing else."""
        formula, question = self._formula(case.question.stepwise)[0], case.question
        workspace, provers = Workspace(question.effort), [SOURCES[case.source]]
        certifier = prove.Certifier(formula, self._claim(question), workspace, provers)
        return certifier.certificate(case.steps).bound

    def provers(self, question):
        """Return whether each prover that applies takes the claim itself, or a stronger one."""
        try:
            certifier = self._certifier(question, None)
        except Exception:  # Checking any prover will show why.
            return {"ExpansionProver": True}
        return {name_of(each.method): each.proved == certifier.claim for each in certifier.attempts}

    def check(self, case):
        try:
            if isinstance(case.source, Own):
                return self._certified(case)
            if isinstance(case.source, Saved):
                return self._handed_over(case)
            return self._searched(case) if isinstance(case.source, Goal) else self._proved(case)
        except NotBuilt:
            return Outcome(case)
        except Exception as error:
            if _is_refusal(error):
                return Outcome(case, refusal=str(error))
            return Outcome(case, crash=traceback.format_exc(-6))

    def _proved(self, case):
        self._commons.workspace(case.question.effort).renew()
        certificate = self._certifier(case.question, case.source).certificate(case.steps)
        if certificate.prover == "none":
            return Outcome(case)
        return Outcome(case, certificate.bound, *self._error(case.question, case.steps))

    def _certified(self, case):
        problem, question, own, steps = case
        circuit = own.circuit(
            problem, steps, problem.time if problem.times == problem.time else TIME
        )
        arguments = problem.arguments() | question.arguments(problem) | {"effort": question.effort}
        del arguments["time_parameter"]
        with patch.object(prove, "PROVERS", [SOURCES[own.prover]] if own.prover else prove.PROVERS):
            certificate = qiskit_bch.certify(circuit, **arguments)
        if certificate.prover == "none":
            return Outcome(case)
        truth, errors = self._truth(DenseTruth), []
        for time, each in self._at_times(circuit):
            output = truth.output(each if each.layout else flattened(each))
            errors.append(truth.error_up_to_phase(output, time, question))
        return Outcome(case, certificate.bound, *max(errors, key=lambda pair: pair[0] - pair[1]))

    def _handed_over(self, case):
        problem, question, saved, steps = case
        preparation = _preparation_of(question.state, problem.qubits)
        circuit, runs, keywords = saved.handed(problem, steps, SCHEDULES, preparation)
        arguments = problem.arguments() | question.arguments(problem) | {"effort": question.effort}
        provers = [SOURCES[saved.prover]] if saved.prover else prove.PROVERS
        with patch.object(prove, "PROVERS", provers):
            certificate = qiskit_bch.certify(circuit, **arguments | keywords)
        if certificate.prover == "none":
            return Outcome(case)
        truth = self._truth(DenseTruth)
        output = truth.output(runs)
        if not keywords.get("prepared"):
            error = truth.error_up_to_phase(output, problem.time, question)
        elif "initial_state" in keywords:  # The claim is for the state that the certificate names.
            state = certificate._claim.state.vector()
            error = truth.error_from_zeros(output, problem.time, question, state)
        else:
            error = truth.error_from_zeros(output, problem.time, question)
        return Outcome(case, certificate.bound, *error)

    def _searched(self, case):
        problem, question, goal, _ = case
        arguments = problem.arguments() | question.arguments(problem) | {"effort": question.effort}
        if goal.function == "estimate_steps":
            arguments |= {"formula": problem.synthesis()}
        else:
            backend = goal.device and goal.backend(problem.width)
            arguments |= {"max_cost": goal.max_cost, "backend": backend, "cost": goal.cost}
            arguments |= {"ancillas": goal.ancillas}
        result = getattr(qiskit_bch, goal.function)(tolerance=goal.tolerance, **arguments)
        assert result.bound <= (goal.tolerance or np.inf), "the bound is past the tolerance"
        assert goal.max_cost is None or result.cost <= goal.max_cost, "the cost is past its limit"
        if result.steps > 1000 or (goal.cost == "t_gates" and result.cost > _MOST_T_GATES):
            return Outcome(case)
        circuit = result.circuit()
        if goal.cost == "t_gates":
            t_gates = sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg"))
            assert t_gates == result.cost, "the cost is not the circuit's T count"
            assert not any(gate.params for gate in circuit.data), "a rotation is left"
        if goal.device:
            for _, each in self._at_times(circuit):
                _assert_supported(each, backend)
        if result.certificate.prover == "none":
            return Outcome(case)
        if question.norm == "energy" and (layout := circuit.layout) is not None:
            is_home = layout.initial_index_layout(True) == layout.final_index_layout()
            assert is_home, "the qubits end permuted, which changes the circuit's eigenvalues"
        truth = self._truth(oracle_for(problem, question))
        outputs = [(time, truth.output(each)) for time, each in self._at_times(circuit)]
        return Outcome(case, result.bound, *_worst(truth, outputs, question))

    def _claim(self, question):
        problem = self._problem
        claim = evolution_of(**problem.arguments(), **question.arguments(problem)).claim
        return self._commons.claim(replace(claim, stepwise=question.stepwise), problem, question)

    @cached_property
    def _whole(self):
        return evolution_of(**self._problem.arguments())

    @cached_property
    def _pattern(self):
        whole, problem = self._whole, self._problem
        operator = whole.gate_operator if whole.drive else problem.arguments()["hamiltonian"]
        return probing.pattern_of(problem.synthesis(), operator)

    def _formula(self, is_stepwise):
        """Return the formula, and its recipe if it is driven."""
        if (drive := self._whole.drive) is None:
            return self._pattern.formula, None
        recipe = DrivenRecipe(GivenSplitting(self._pattern.formula), drive, is_stepwise)
        return recipe.build(drive), recipe

    def _certifier(self, question, name):
        kinds = None if name is None else [SOURCES[name]]
        formula, claim = self._formula(question.stepwise)[0], self._claim(question)
        return prove.Certifier(formula, claim, self._commons.workspace(question.effort), kinds)

    def _error(self, question, steps):
        oracle = oracle_for(self._problem, question)
        outputs = self._outputs(oracle, question.stepwise, steps)
        return _worst(self._truth(oracle), outputs, question)

    def _outputs(self, oracle, is_stepwise, steps):
        """Return what the circuit does at each time that is looked at."""
        whole, recipe, truth = self._whole, self._formula(is_stepwise)[1], self._truth(oracle)
        if is_stepwise:
            circuits = enumerate(stepwise._circuits(whole, recipe, steps), 1)
            return [(self._problem.time * (k / steps), truth.output(each)) for k, each in circuits]
        if recipe is None:
            synthesis = self._pattern.synthesis(steps, whole.claim)
        else:
            synthesis = RecipeSynthesis(recipe, steps)
        gate = whole.gate(synthesis)
        if oracle is FreeFermionTruth:
            rotations = synthesis.expand(gate)
            return [(time, truth.output(_bound(rotations, time))) for time in self._times()]
        circuits = self._at_times(synthesis.synthesize(gate))
        return [(time, truth.output(each)) for time, each in circuits]

    def _times(self):
        problem = self._problem
        if problem.start is None:
            return [*problem.other_times, problem.time]
        return [problem.start * (1 - share) + problem.time * share for share in _SAMPLES]

    def _at_times(self, circuit):
        if not circuit.num_parameters:
            return [(time, circuit) for time in self._times()]
        return [(time, circuit.assign_parameters([time])) for time in self._times()]


def _preparation_of(state, qubits):
    given = initial_state("0" * qubits if state is None else state, qubits)
    if isinstance(given, QuantumCircuit):
        return given
    circuit = QuantumCircuit(qubits)
    circuit.prepare_state(given)
    return circuit


def _worst(truth, outputs, question):
    errors = (truth.error(output, time, question) for time, output in outputs)
    return max(errors, key=lambda pair: pair[0] - pair[1])


def _bound(rotations, time):
    """Return rotations with a time in place of their Parameter."""

    def value(angle):
        if isinstance(angle, ParameterExpression):
            return float(angle.bind(dict.fromkeys(angle.parameters, time)))
        return angle

    return [(letters, qubits, value(angle)) for letters, qubits, angle in rotations]


def _assert_supported(circuit, target):
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(bit).index for bit in gate.qubits)
        is_supported = target.instruction_supported(gate.name, qubits, parameters=gate.params)
        assert is_supported, f"the device does not take this {gate.name}"


def _is_refusal(error):
    """Whether the package raised a ValueError by a statement of its own."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = last.filename.startswith(qiskit_bch.__path__[0]) and last.line.startswith("raise")
    return is_ours and isinstance(error, ValueError)

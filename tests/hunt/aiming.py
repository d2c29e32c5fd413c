"""Problems and claims that suit one row of the table."""

from functools import partial

from tests.hunt import drawing
from tests.hunt.drawing import fermions, few_terms, free_chain, lattice, long_chain
from tests.hunt.sources import (
    ANY,
    DRIVE,
    EACH_STEP,
    INTERACTING,
    INTERLEAVED,
    LISTED,
    ONE_TIME,
    RANGE,
)
from tests.hunt.truth import OPERATOR_QUBITS, VECTOR_QUBITS

_KINDS = {
    ONE_TIME: ["plain", "plain", "projectors"],
    LISTED: ["listed"],
    RANGE: ["range"],
    DRIVE: ["driven"],
    EACH_STEP: ["driven"],
    ANY: ["plain", "plain", "range", "listed"],
    INTERLEAVED: ["plain", "plain", "plain", "listed", "range", "driven"],
    INTERACTING: ["plain", "plain", "listed", "range", "driven"],
}
_FAMILIES = {
    "FreeFermions": [free_chain] * 7 + [long_chain],
    "SectorExpansion": [fermions],
    "DroppedTermsProver": [fermions],
    "LetterSumsProver": [few_terms, lattice, fermions, fermions],
    "DrivenExpansionProver": [few_terms, few_terms, lattice],
    "DrivenConeProver": [few_terms, lattice],
}
_ON_OPERATORS = "DenseMatrices", "BlockMatrices", "BlockEnergies"
_TRUNCATING = "TensorNetworks", "PauliPropagation"
_DRIVEN_THEOREMS = "DrivenExpansionProver", "DrivenConeProver"
_SHORT_FORMULAS = ("lie",), ("suzuki", 2), ("sweeps", 0.3, 0.7)
# Long circuits are slow to check, and more so at many times.
_MOST_TERMS_FOR_ANY_FORMULA = {"plain": 14, "projectors": 6, "listed": 4, "range": 2, "driven": 2}
_DRAWS_OF_QUESTIONS = 4


def problem_for(rng, row):
    kind = "driven" if row.source in _DRIVEN_THEOREMS else rng.choice(_KINDS[row.kind])
    if row.source == "ShallowCircuitProver":
        problem = drawing.problem(rng, drawing.line_of_neighbours, "plain", longest=0.5)
        return _with_limits(problem, "any circuit", "short trains", "small budgets")
    if row.kind == INTERACTING:
        problem = _large_problem(rng, row.source, kind)
    elif row.source in _TRUNCATING:
        problem = _truncated_problem(rng, row, kind)
    else:
        problem = _small_problem(rng, row, kind)
    if row.source == "CompositionProver":
        problem = _with_limits(problem._replace(formula=("suzuki", 4)), "substeps")
    elif row.source == "DroppedTermsProver":
        problem = problem._replace(formula=("saba", 2, rng.random() < 0.5, 1, rng.randint(0, 1)))
    elif len(problem.terms) > _MOST_TERMS_FOR_ANY_FORMULA[kind]:
        problem = problem._replace(formula=rng.choice(_SHORT_FORMULAS))
    if row.source == "LetterSumsProver":
        problem = _with_limits(problem, "many terms")
    elif row.source == "HeavyTermsProver":
        problem = _with_limits(problem, "many terms", "light terms")
    return _with_limits(problem, "small budgets")


def problem_for_a_circuit(rng):
    """The hunt writes the circuit itself, so the problem's formula does not matter."""
    family = rng.choice([few_terms, few_terms, lattice, lattice, fermions, free_chain])
    kind = rng.choice(["plain"] * 8 + ["listed", "range"])
    problem = drawing.problem(rng, family, kind, most_qubits=5 if kind == "plain" else 3, longest=2)
    return _with_limits(problem._replace(stride=1, formula=("lie",)), "small budgets")


def problem_for_a_saved_circuit(rng, is_driven):
    """Many are narrow, since only a gate on one or two qubits can be a matrix."""
    family = rng.choice([few_terms, few_terms, lattice, fermions, free_chain])
    most_qubits = rng.choice([2, 2, 4]) if family is few_terms else 4
    problem = drawing.problem(rng, family, "driven" if is_driven else "plain", most_qubits, 1.5)
    return _with_limits(problem._replace(stride=1, formula=("lie",)), "small budgets")


def problem_for_t_gates(rng):
    """Lattices and fermions have the equal angles that ancillas are for."""
    family = rng.choice([few_terms, lattice, lattice, fermions, free_chain])
    kind = rng.choice(["plain"] * 6 + ["projectors"] * 3 + ["driven"])
    problem = drawing.problem(rng, family, kind, most_qubits=4 if kind == "plain" else 3, longest=1)
    return problem._replace(stride=1, formula=("lie",), limits=("large drives", "small budgets"))


def questions_for(rng, row, problem):
    """Return many claims of the row's kind, in a random order."""
    found = [each for _ in range(_DRAWS_OF_QUESTIONS) for each in drawing.questions(rng, problem)]
    if row.kind == EACH_STEP:
        found = [each._replace(stepwise=True) for each in found if each.observables]
    elif row.kind == DRIVE:
        found = [each for each in found if not each.stepwise]
    if OPERATOR_QUBITS < problem.qubits <= VECTOR_QUBITS:
        found = [each for each in found if each.states and each.norm != "energy"]
    if row.source != "EachState":
        found = [each for each in found if not each.other_states]
    found = list(dict.fromkeys(found))
    return rng.sample(found, len(found))


def _small_problem(rng, row, kind):
    family = rng.choice(_FAMILIES.get(row.source, [few_terms, few_terms, lattice, fermions]))
    if family is long_chain and row.kind in (LISTED, RANGE, DRIVE):
        return drawing.problem(rng, family, kind, most_qubits=13)._replace(formula=("lie",))
    if family is long_chain:
        family = free_chain
    if row.kind == RANGE:  # The number of sample times grows with the time.
        return drawing.problem(rng, family, kind, most_qubits=4, longest=1.0)
    return drawing.problem(rng, family, kind, most_qubits=5 if kind == "plain" else 4)


def _truncated_problem(rng, row, kind):
    """Coarse accuracies are quick, and make what is lost a large part of the bound."""
    if row.kind == INTERLEAVED:  # A patch must fit in several places.
        problem = drawing.problem(rng, _chain_of(6), "plain", longest=0.2)
        return _with_limits(problem, "truncation", "network patches")
    if row.kind in (RANGE, EACH_STEP):  # Each case is many simulations.
        family = rng.choice([few_terms] * 5 + [lattice])
        problem = drawing.problem(rng, family, kind, most_qubits=3, longest=0.3)
        return _with_limits(problem, "truncation", "few samples")
    family = rng.choice([few_terms, few_terms, lattice, fermions])
    problem = drawing.problem(rng, family, kind, most_qubits=4, longest=0.6)
    return problem if family is few_terms else _with_limits(problem, "truncation")


def _large_problem(rng, source, kind):
    """The times are short, so that the patch of an observable is less than the whole chain."""
    if source in _ON_OPERATORS:
        return drawing.problem(rng, _chain_of(OPERATOR_QUBITS), "plain")
    qubits = rng.randint(OPERATOR_QUBITS + 1, VECTOR_QUBITS)
    problem = drawing.problem(rng, _chain_of(qubits), kind, longest=0.3)
    if source in _TRUNCATING and rng.random() < 0.7:
        return _with_limits(problem, "truncation")
    return problem


def _chain_of(qubits):
    return partial(drawing.interacting_chain, qubits=qubits)


def _with_limits(problem, *names):
    return problem._replace(limits=tuple(sorted({*problem.limits, *names})))

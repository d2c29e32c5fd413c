"""The provers that the hunt tries, by the names of their classes, and the rows that it fills."""

from typing import NamedTuple

from qiskit_bch._certificates.prove import PROVERS
from qiskit_bch._certificates.simulated.prover import Simulation
from tests.hunt import own_circuits, saved_circuits
from tests.hunt.cases import Goal
from tests.hunt.own_circuits import Own
from tests.hunt.saved_circuits import Saved
from tests.hunt.truth import DENSE_QUBITS, VECTOR_QUBITS

TIMINGS = ONE_TIME, LISTED, RANGE, DRIVE, EACH_STEP = (
    "One time",
    "Listed times",
    "Range",
    "Drive",
    "Each step",
)
INTERACTING, INTERLEAVED = "Interacting, past 8 qubits", "Interleaved"
ANY = "Any claim"
T_GATES = "T gates"


class Row(NamedTuple):
    """The cases of one source that are of one kind."""

    source: str
    kind: str = ANY


def name_of(method):
    if isinstance(method, Simulation):
        return method.simulator.__name__
    return method.__name__ if isinstance(method, type) else type(method).__name__


SOURCES = {name_of(method): method for method in PROVERS}
SIMULATORS = [name for name, method in SOURCES.items() if isinstance(method, Simulation)]
THEOREMS = [name for name in SOURCES if name not in SIMULATORS]

# A drive has no energies, and no polynomial follows the eigenvalues over a range.
_IMPOSSIBLE = {
    *(Row("BlockEnergies", timing) for timing in (RANGE, DRIVE, EACH_STEP)),
    Row("FreeFermions", INTERACTING),
}


def _rows(kinds):
    rows = (Row(name, kind) for name in SIMULATORS for kind in kinds)
    return [row for row in rows if row not in _IMPOSSIBLE]


PAIRINGS = _rows(TIMINGS)
CIRCUITS = [Row(name) for name in (*own_circuits.ROWS, *saved_circuits.ROWS)]


def quotas(each):
    """Return how many cases each row needs, if a pairing needs ``each``."""
    needed = dict.fromkeys([*PAIRINGS, *map(Row, THEOREMS), *CIRCUITS], each)
    needed |= dict.fromkeys([*_rows([INTERLEAVED]), Row(T_GATES)], 1 + each // 5)
    return needed | dict.fromkeys(_rows([INTERACTING]), 1 + each // 25)


def rows_of(outcome):
    """Return the rows in which a case counts. The first is that of all its source's cases."""
    problem, question, source, _ = outcome.case
    if isinstance(source, Own | Saved):
        return [Row(source.row)]
    if isinstance(source, Goal) and source.cost == "t_gates":
        return [Row(T_GATES)]
    if isinstance(source, Goal):
        options = {"backend": source.device, "max_cost": source.max_cost}
        given = [name for name, value in options.items() if value]
        return [Row(", ".join([source.function, *given]))]
    rows = [Row(source), Row(source, timing_of(problem, question))]
    if outcome.is_interleaved:
        rows.append(Row(source, INTERLEAVED))
    if DENSE_QUBITS < problem.qubits <= VECTOR_QUBITS:  # Only interacting models are drawn there.
        rows.append(Row(source, INTERACTING))
    return rows


def timing_of(problem, question):
    if problem.is_driven:
        return EACH_STEP if question.stepwise else DRIVE
    if problem.other_times:
        return LISTED
    return ONE_TIME if problem.start is None else RANGE

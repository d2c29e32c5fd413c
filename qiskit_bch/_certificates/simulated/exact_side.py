"""A simulator with its exact side, which all the formulas and step counts of a call share."""

from collections import OrderedDict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import on_qubits, supports
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.light_cone.cuts import Cut, felt_qubits
from qiskit_bch._certificates.simulated.stand_in import StandIn
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.simulator import Dynamics, Simulator, Subject
from qiskit_bch._workspace import Workspace

# Over the accuracy: the angle at the edge of a patch, and the most that its cuts may cost.
_EDGE, _DEAREST_CUT = 0.02, 20
_KEPT_LISTS = 3


class Sample(NamedTuple):
    """A side at one time, or its values if those are all that matters.

    It is for a circuit that is ``drift`` away from what was wanted, in the spectral norm.
    """

    side: Any
    drift: float

    @classmethod
    def of(cls, simulator: Simulator, side: Any, drift: float = 0.0) -> "Sample":
        return cls(simulator.values(side) if simulator.subject.has_values else side, drift)


class ExactSide:
    """Given a ``cut``, the simulator works on its patch alone."""

    def __init__(self, simulator: Simulator, cut: Cut | None = None) -> None:
        self.simulator, self.cut = simulator, cut
        self._samples: OrderedDict[bytes, list[Sample] | None] = OrderedDict()

    def at(self, times: Floats, workspace: Workspace) -> list[Sample]:
        """Raises OverBudget, and does not try the same times again."""
        if (key := times.tobytes()) not in self._samples:
            self._samples[key] = None
            if len(self._samples) > _KEPT_LISTS:
                self._samples.popitem(last=False)
            self._check_reach(len(times), workspace)
            self._samples[key] = self._computed(times, workspace)
        self._samples.move_to_end(key)
        if (samples := self._samples[key]) is None:
            raise OverBudget("the exact evolution is out of reach")
        return samples

    def _check_reach(self, count: int, workspace: Workspace) -> None:
        simulator = self.simulator
        kept = 0 if simulator.subject.has_values else (count - 1) * simulator.entries
        Budget(limits.KEPT_ENTRIES * workspace.effort.memory).require(kept)
        if self.cut is None:
            return
        if self.cut.of_evolution(workspace.budget()).max() > _DEAREST_CUT * simulator.accuracy:
            raise OverBudget("no patch of this shape holds what the observables feel")

    def _computed(self, times: Floats, workspace: Workspace) -> list[Sample]:
        simulator = self.simulator
        if simulator.can_evolve:
            sides = simulator.evolve(times, workspace.budget(simulator.exact_side_work))
            return [Sample.of(simulator, side) for side in sides]
        circuits = self._stand_in.through(times, simulator.accuracy / 2, workspace)
        sides = simulator.run(circuits, workspace.budget(simulator.exact_side_work))
        drifts = np.cumsum([circuit.error for circuit in circuits]).tolist()
        return [Sample.of(simulator, *each) for each in zip(sides, drifts, strict=True)]

    @cached_property
    def _stand_in(self) -> StandIn:
        return StandIn(self.simulator.dynamics if self.cut is None else self.cut.dynamics)


def on_a_patch(
    kind: type[Simulator],
    dynamics: Dynamics,
    subject: Subject,
    sources: sparse.csr_array,
    time: float,
    accuracy: float,
    workspace: Workspace,
) -> ExactSide:
    """Keep to the qubits that the strings ``sources`` feel until the scaled ``time``."""
    qubits = felt = felt_qubits(dynamics, sources, time, accuracy * _EDGE, workspace)
    state = subject.state
    if state is not None:
        qubits, state = state.around(felt)
    operators = tuple(on_qubits(each, qubits) for each in subject.operators)
    is_idle = ~np.isin(qubits, felt)

    def is_felt(letters: sparse.csr_array) -> np.ndarray:
        """The state is right on the felt qubits alone, so only those may evolve."""
        return supports(letters) @ is_idle == 0

    def is_held(letters: sparse.csr_array) -> np.ndarray:
        return is_felt(letters) & simulator.holds(letters)

    patch = Cut(dynamics, qubits, sources, time, is_felt)
    simulator = kind(patch.dynamics, Subject(state, operators, subject.norm), accuracy)
    return ExactSide(simulator, Cut(dynamics, qubits, sources, time, is_held))

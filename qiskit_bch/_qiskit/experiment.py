"""A planned experiment: what to run for each time, and how wrong the result will be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BasePrimitiveJob, PrimitiveResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._display import Report, Row, upward
from qiskit_bch._experiments.losses import Loss
from qiskit_bch._experiments.mitigations import Mitigation
from qiskit_bch._noise.calibration import CAUTION
from qiskit_bch._targets.device.circuits import placement_row

_ESTIMATES = "only the bound is proved, and it is for ideal gates and endless shots"


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Point(Report):
    """One time of an experiment. Its value is a weighted sum of its circuits' values.

    With several observables, each error is the largest among them.

    Attributes:
        time: t.
        circuits: One to three. They prepare the state, and on a backend they have a ``layout``.
        weights: One for each circuit. They add up to 1.
        trotter: The expected error of that sum with ideal gates.
        noise: The expected bias from noise, after any mitigation.
        sampling: The standard error from the finite shots.
        bound: The proved error of that sum, with ideal gates and an exact preparation.
    """

    time: float
    circuits: tuple[QuantumCircuit, ...]
    weights: tuple[float, ...]
    trotter: float
    noise: float
    sampling: float
    bound: float
    _errors: NDArray[np.float64]
    _formula: str
    _steps: tuple[int, ...]
    _cost: int

    _header = (
        "time",
        "total",
        "Trotter",
        "noise",
        "sampling",
        "bound",
        "gates",
        "steps",
        "formula",
    )

    def _rows(self) -> Sequence[Row]:
        errors = self._errors.max(), self.trotter, self.noise, self.sampling
        figures = (f"{each:.1e}" for each in errors)
        steps = " & ".join(map(str, self._steps))
        return [
            (f"{self.time:g}", *figures, upward(self.bound), f"{self._cost}", steps, self._formula)
        ]


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Experiment(Report):
    """What to run for a curve. It prints a row for each time.

    Attributes:
        points: One for each time, in the order that the times were given.
        shots: For each circuit, in each basis that the observables need.
    """

    points: tuple[Point, ...]
    shots: int
    _observables: NDArray[np.object_]
    _mitigation: Mitigation | None  # None for ideal gates.
    _loss: Loss | None
    _notes: tuple[str, ...]

    _header = Point._header

    @cached_property
    def pubs(self) -> list[EstimatorPub]:
        """One for each circuit of each point, ready for an Estimator's ``run``."""
        # The runtime takes one precision for a whole job, and rounds 1/precision² up.
        precision = (self.shots - 1e-6 * min(self.shots, 1000)) ** -0.5
        return [
            EstimatorPub.coerce((circuit, self._observables_for(circuit)), precision)
            for point in self.points
            for circuit in point.circuits
        ]

    @property
    def options(self) -> dict[str, Any]:
        """The options that the plan assumes for the ``EstimatorV2`` of qiskit-ibm-runtime.

        For ``"pec"``, learn the device's noise too, and set ``resilience.layer_noise_model``.
        """
        return {"resilience_level": 0} if self._mitigation is None else self._mitigation.options()

    @property
    def errors(self) -> NDArray[np.float64]:
        """The expected total error of each of :meth:`values`. It is an estimate, and no bound."""
        errors = np.array([point._errors for point in self.points])
        return errors.reshape(len(self.points), *self._observables.shape)

    def values(self, result: PrimitiveResult) -> NDArray[np.float64]:
        """Return the estimates: a row for each time, in the shape of ``observable``.

        Args:
            result: What an Estimator's job returned for :attr:`pubs`.

        Raises:
            ValueError: If it is the result of other PUBs.
        """
        measured = iter(self._checked_values(result))
        return np.array([sum(w * next(measured) for w in point.weights) for point in self.points])

    def _checked_values(self, result: Any) -> list[NDArray[np.float64]]:
        if isinstance(result, BasePrimitiveJob) or not isinstance(
            result, PrimitiveResult | Sequence
        ):
            raise TypeError(
                f"result must be what an Estimator's job.result() returns, "
                f"got {type(result).__name__}"
            )
        expected = sum(len(point.circuits) for point in self.points)
        if len(result) != expected:
            raise ValueError(f"result must be for the {expected} pubs, got {len(result)}")
        values = [getattr(getattr(each, "data", None), "evs", None) for each in result]
        for number, each in enumerate(values):
            if each is None:
                raise ValueError(f"result must be an Estimator's, but result[{number}] has no evs")
            if np.shape(each) != self._observables.shape:
                raise ValueError(
                    f"result[{number}] has values of the shape {np.shape(each)}, but the "
                    f"observables have the shape {self._observables.shape}"
                )
        return [np.asarray(each, float) for each in values]

    def _observables_for(self, circuit: QuantumCircuit) -> Any:
        placed = np.empty(self._observables.shape, object)
        for index in np.ndindex(placed.shape):
            operator: SparsePauliOp = self._observables[index]
            placed[index] = operator.apply_layout(circuit.layout)
        return placed.tolist()

    def _rows(self) -> Sequence[Row]:
        return [row for point in self.points for row in point._rows()]

    def _before(self) -> Sequence[str]:
        if self._loss is not None:
            return _in_words(self._loss)
        largest = f"{self.errors.max():.1e}"
        return [f"The signal is kept to the last time. The largest expected error is {largest}."]

    def _after(self) -> Sequence[Row]:
        circuits = [circuit for point in self.points for circuit in point.circuits]
        rows: list[Row] = [
            ("shots", f"{self.shots:,} for each of {len(circuits)} circuits, in each basis"),
            ("gates", "on two qubits, in a time's deepest circuit"),
        ]
        cautions = [_ESTIMATES, *self._notes]
        if self._mitigation is None:
            rows.append(("noise", "none, as there is no backend"))
        else:
            placement = circuits[0].layout.initial_index_layout(filter_ancillas=True)
            rows += [
                placement_row(placement),
                ("mitigation", self._mitigation.description),
                ("runtime options", f"{self.options}"),
                *(("to do first", each) for each in self._mitigation.prerequisites),
            ]
            cautions.append(CAUTION)
        return rows + [("caution", each) for each in cautions]


def _in_words(loss: Loss) -> list[str]:
    when = [f"from t = {time:g} on" for time in loss.onsets]
    if loss.gaps:
        when.insert(0, f"at t = {', '.join(f'{time:g}' for time in loss.gaps)}")
    lost = f"The signal is lost {' and '.join(when)}: no circuit follows it to half its size."
    remedies = ["More shots would help."] if loss.lacks_shots else []
    if loss.lacks_work:
        remedies.append("The search ran out of work, so a higher effort may do better.")
    if loss.improvement < math.inf:
        factor = float(f"{loss.improvement:.2g}")
        remedies.insert(0, f"To keep it, the gates must err about {factor:g} times less.")
    return [lost, " ".join(remedies) or "Better gates would not keep it with the steps tried."]

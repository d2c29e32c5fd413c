"""The circuits for a curve of values, with the least total error at each time."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Parameter
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import check_choice, checked_count, checked_time, checked_tolerance
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._experiments.aims import MOST_SHOTS, Aim, LeastError, Shallowest
from qiskit_bch._experiments.apparatus import Apparatus, NoisyApparatus
from qiskit_bch._experiments.curve import Curve, planned_curve
from qiskit_bch._experiments.mitigations import MITIGATIONS
from qiskit_bch._inputs.claims import evolutions_of
from qiskit_bch._inputs.observables import ObservablesLike, measured_array, pauli_sums_of
from qiskit_bch._inputs.states import StateLike
from qiskit_bch._noise.calibration import Calibration
from qiskit_bch._qiskit.experiment import Experiment, Point
from qiskit_bch._targets.all_to_all import AllToAll
from qiskit_bch._targets.device.gate_set import target_of
from qiskit_bch._targets.device.target import OnDevice
from qiskit_bch._workspace import Workspace, checked_workspace

MOST_TIMES, MOST_FAST_TIMES = 200, 60
_MEASURE = "two_qubit_gates"
_SETTLED_NOISE = 0.25  # Of a point's total error, for the doubt about its noise.


def plan_experiment(
    hamiltonian: HamiltonianLike,
    times: float | Sequence[float] | NDArray[np.float64],
    tolerance: float | None = None,
    *,
    observable: ObservablesLike,
    initial_state: StateLike,
    backend: BackendV2 | Target | None = None,
    shots: int | None = None,
    mitigation: str | None = None,
    initial_layout: Sequence[int] | None = None,
    time_parameter: Parameter | None = None,
    effort: str = "tight",
) -> Experiment:
    """Choose a formula and its steps for each time, for the least total error of some values.

    The total is the sum of the sizes of the Trotter error, the noise and the sampling error. All
    three are forecasts. A point may be a weighted sum of up to three circuits, where that pays.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes.
        times: Each gets its own circuits. Two numbers are two times, and not a range. There may be
            200, or 60 if the ``effort`` is ``"fast"``.
        tolerance: If given, the circuits are the shallowest, and the shots the fewest, whose total
            error is expected to be within it. Otherwise the plan has the least root mean square of
            the observables' errors.
        observable: One or several, as an Estimator takes them, on the qubits of H.
        initial_state: One state, as in :func:`estimate_steps`.
        backend: A device with a calibration. Without one the gates are ideal, and a ``tolerance``
            or ``shots`` must be given.
        shots: For each circuit, in each basis. With neither these nor a tolerance, the plan takes
            from 4,096 to 100,000: the fewest that make no point a tenth worse than the most do.
        mitigation: None, ``"zne"`` or ``"pec"``. The Estimator must be told to do it, which
            :attr:`Experiment.options` does. Readout is taken to be corrected in any case.
        initial_layout: The device's qubit on which each qubit of H starts. By default the plan
            chooses quiet ones. All circuits start on the same.
        time_parameter: As in :func:`estimate_steps`.
        effort: As in :func:`estimate_steps`. Its budget is for all the times together.

    Raises:
        ValueError: If an argument is invalid, the backend has no calibration, the tolerance is out
            of reach, or the Trotter error cannot be forecast.

    Example:
        >>> from qiskit.primitives import StatevectorEstimator
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> hamiltonian = SparsePauliOp(["ZZ", "XI", "IX"])
        >>> measured = {"observable": "IZ", "initial_state": "00"}
        >>> experiment = plan_experiment(hamiltonian, [0.5, 1, 2], 0.02, **measured)
        >>> result = StatevectorEstimator().run(experiment.pubs).result()
        >>> experiment.values(result).shape, bool(experiment.errors.max() <= 0.02)
        ((3,), True)
    """
    listed = _checked_times(times)
    check_choice("mitigation", mitigation, tuple(MITIGATIONS))
    workspace = checked_workspace(effort)
    if not workspace.effort.is_tight and len(set(listed)) > MOST_FAST_TIMES:
        raise ValueError(
            f"effort='fast' can plan at most {MOST_FAST_TIMES} times, got {len(set(listed))}; "
            f"a higher effort takes {MOST_TIMES}"
        )
    _check_request(tolerance, backend, shots, mitigation, initial_layout)
    for name, value in ("observable", observable), ("initial_state", initial_state):
        if value is None:
            raise ValueError(f"an experiment needs an {name}, got None")
    evolutions = evolutions_of(hamiltonian, listed, observable, initial_state, time_parameter)
    longest = evolutions[max(listed, key=abs)]
    claim = longest.claim
    if claim.state is None:
        raise ValueError(f"an experiment takes one initial_state, got {len(claim.states)}")
    packed = longest.drive or Hamiltonian.of(hamiltonian)
    operators, _ = pauli_sums_of(observable, packed.num_qubits)
    observables = measured_array(observable, packed.num_qubits)
    aim = _aim_of(tolerance, shots, claim)

    target: AllToAll | OnDevice = AllToAll(claim, _MEASURE)
    apparatus = Apparatus(operators)
    if backend is not None:
        calibration = Calibration.checked(target_of(backend))
        apparatus = NoisyApparatus(operators, calibration, MITIGATIONS[mitigation])
        placement = _checked_layout(initial_layout, packed.num_qubits)
        anywhere = OnDevice(packed, claim, _MEASURE, backend, placement or ())
        target = anywhere.seated(placement, workspace)
    curve = planned_curve(evolutions, packed, target, apparatus, aim, workspace)
    points = {time: _point(time, curve) for time in evolutions}
    return Experiment(
        points=tuple(points[time] for time in listed),
        shots=curve.shots,
        _observables=observables,
        _mitigation=None if backend is None else MITIGATIONS[mitigation],
        _loss=curve.loss,
        _notes=tuple(_notes(curve, points)) + _on_bounds(curve, claim, workspace),
    )


def _checked_times(times: Any) -> list[float]:
    if isinstance(times, Iterable) and not isinstance(times, Sequence | np.ndarray):
        raise TypeError(f"times must be a number or a list of them, got {type(times).__name__}")
    if isinstance(times, Sequence) and len(times) > MOST_TIMES:
        raise ValueError(f"times may hold at most {MOST_TIMES} values, got {len(times):,}")
    values = np.atleast_1d(np.array(times, object))
    if not 0 < values.size <= MOST_TIMES:
        raise ValueError(f"times must hold from 1 to {MOST_TIMES} values, got {values.size:,}")
    if values.size != len(values):
        raise ValueError(f"times must be a flat list, got the shape {values.shape}")
    return [checked_time(each) + 0.0 for each in values.flat]  # The sum turns -0.0 into 0.0.


def _check_request(tolerance: Any, backend: Any, shots: Any, mitigation: Any, layout: Any) -> None:
    if backend is not None:
        return
    for name, value in ("mitigation", mitigation), ("initial_layout", layout):
        if value is not None:
            raise ValueError(f"{name} needs a backend; without one, the gates are ideal")
    if tolerance is None and shots is None:
        raise ValueError(
            "give a backend, a tolerance or shots: with ideal gates and endless shots, more steps "
            "are always better"
        )


def _aim_of(tolerance: Any, shots: Any, claim: Claim) -> Aim:
    if not any(each.terms.size for each in claim.observables):
        raise ValueError("observable is a multiple of the identity, so there is nothing to measure")
    if shots is not None and (shots := checked_count("shots", shots)) > MOST_SHOTS:
        raise ValueError(f"shots must be at most {MOST_SHOTS:,}, got {shots:,}")
    if tolerance is None:
        return LeastError(claim.ceiling / 2, shots)
    return Shallowest(checked_tolerance(tolerance), shots)


def _checked_layout(layout: Any, width: int) -> tuple[int, ...] | None:
    if layout is None:
        return None
    is_list = isinstance(layout, Sequence | np.ndarray) and np.ndim(layout) == 1
    if not (is_list and all(isinstance(x, Integral) and not isinstance(x, bool) for x in layout)):
        raise TypeError(
            f"initial_layout must be a list of the backend's qubit numbers, got {layout!r}"
        )
    placement = tuple(map(int, layout))
    if not len(placement) == len(set(placement)) == width:
        raise ValueError(
            f"initial_layout must name {width} different qubits, got {list(placement)}"
        )
    return placement


def _point(time: float, curve: Curve) -> Point:
    chosen = curve.chosen[time]
    bound = curve.bounds[time]
    trotter = np.minimum(chosen.trotter, bound)
    sampling = chosen.spread / curve.shots**0.5
    return Point(
        time=time,
        circuits=tuple(each.circuit.prepared for each in chosen.parts),
        weights=chosen.way.weights,
        trotter=float(trotter.max()),
        noise=float(chosen.noise.max()),
        sampling=float(sampling.max()),
        bound=bound,
        _errors=trotter + chosen.noise + sampling,
        _formula=chosen.way.entry.recipe.method if time else "none",
        _steps=chosen.way.counts if time else (0,),
        _cost=max(each.circuit.cost for each in chosen.parts),
    )


def _notes(curve: Curve, points: dict[float, Point]) -> list[str]:
    times = sorted(points)
    chosen = curve.chosen
    unsettled = {
        "Trotter error": [t for t in times if not chosen[t].forecast.settled],
        "noise": [
            t
            for t in times
            if chosen[t].noise_doubt.max() > _SETTLED_NOISE * points[t]._errors.max()
        ],
    }
    notes = [
        f"the forecast of the {kind} has not settled at t = {', '.join(f'{t:g}' for t in some)}"
        for kind, some in unsettled.items()
        if some
    ]
    return notes + list(dict.fromkeys(note for t in times for note in chosen[t].forecast.notes))


def _on_bounds(curve: Curve, claim: Claim, workspace: Workspace) -> tuple[str, ...]:
    if workspace.effort.is_tight or max(curve.bounds.values()) < claim.ceiling / 2:
        return ()
    return ("some bounds say nothing; a higher effort proves by simulation too, and may do better",)

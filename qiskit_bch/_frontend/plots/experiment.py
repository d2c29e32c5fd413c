"""An experiment's expected errors, or its measured curve."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from qiskit.primitives import PrimitiveResult

from qiskit_bch._frontend.plots import canvas
from qiskit_bch._qiskit.experiment import Experiment

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELLED_CURVES = 10


def plot_experiment(
    experiment: Experiment, result: PrimitiveResult | None = None, *, ax: Axes | None = None
) -> Figure:
    """Plot the three errors to expect at each time, or else the measured values with their bars.

    A line marks the time from which on the signal is lost.

    Args:
        experiment: What :func:`plan_experiment` returned.
        result: What an Estimator's job returned for its ``pubs``. Each observable then gets a
            curve, whose bars are the expected total errors.
        ax: Matplotlib axes to draw on.

    Returns:
        The Matplotlib figure.

    Raises:
        ModuleNotFoundError: Without Matplotlib, which the ``plot`` extra installs.
        ValueError: If the result is for other PUBs.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> from qiskit_bch import plan_experiment
        >>> measured = {"observable": "IZ", "initial_state": "00"}
        >>> experiment = plan_experiment(SparsePauliOp(["ZZ", "IX"]), [1, 2], 0.05, **measured)
        >>> plot_experiment(experiment).axes[0].get_xlabel()
        'time'
    """
    canvas.check_canvas(ax)
    if not isinstance(experiment, Experiment):
        raise TypeError(f"experiment must be an Experiment, got {type(experiment).__name__}")
    if result is None:
        ax = canvas.labelled_axes(ax, "time", "expected error (not a proof)")
        _draw_errors(ax, experiment)
    else:
        values = experiment.values(result)
        ax = canvas.labelled_axes(ax, "time", "value, with its expected error")
        _draw_values(ax, experiment, values)
    onsets = experiment._loss.onsets if experiment._loss else []
    for onset in onsets:
        ax.axvline(onset, color="grey", linestyle=":", label=f"signal lost from t = {onset:g}")
    return canvas.finished(ax)


def _draw_errors(ax: Axes, experiment: Experiment) -> None:
    points = sorted(experiment.points, key=lambda point: point.time)
    curves = {
        "total": [point._errors.max() for point in points],
        "Trotter": [point.trotter for point in points],
        "noise": [point.noise for point in points],
        "sampling": [point.sampling for point in points],
    }
    for label, errors in curves.items():
        ax.plot([point.time for point in points], errors, ".-", label=label)
    ax.set_ylim(bottom=0)


def _draw_values(ax: Axes, experiment: Experiment, values: np.ndarray) -> None:
    times = np.array([point.time for point in experiment.points])
    order = np.argsort(times, kind="stable")
    for number, index in enumerate(np.ndindex(values.shape[1:])):
        label = f"observable {', '.join(map(str, index))}" if index else "measured"
        ax.errorbar(
            times[order],
            values[order, *index],
            experiment.errors[order, *index],
            fmt="o",
            capsize=3,
            label=label if number < _LABELLED_CURVES else None,
        )

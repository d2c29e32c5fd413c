"""The CX gates that each formula needs, against the tolerance."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING

from qiskit.synthesis import LieTrotter, ProductFormula, SuzukiTrotter

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._algebra.pauli.work import OverBudget
from qiskit_bch._arguments import EFFORTS, NORMS, check_choice, checked_time, checked_tolerance
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._choosing.costs import circuit_cost
from qiskit_bch._choosing.steps import Unreachable, fewest_steps
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._frontend.plots import canvas
from qiskit_bch._progress import progress
from qiskit_bch._qiskit import probing
from qiskit_bch._qiskit.controls import split_controls
from qiskit_bch._qiskit.synthesis import ZassenhausSynthesis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_cost(
    hamiltonian: HamiltonianLike,
    time: float,
    tolerances: Iterable[float] = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6),
    *,
    formulas: Iterable[ProductFormula] | None = None,
    norm: str = "spectral",
    effort: str = "tight",
    ax: Axes | None = None,
) -> Figure:
    """Plot the CX gates that each formula needs to be proved within each tolerance.

    Every formula, Qiskit's included, is counted alike, on all-to-all connectivity: touching layers
    of the same rotations are merged, commuting rotations on a pair share their CX gates, and wide
    ones take the cheaper ``cx_structure``. Qiskit's own circuit for a formula often has more.
    Nothing is simulated. A point that cannot be certified is left out, with a warning.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes, but not a controlled one.
        time: t, of either sign.
        tolerances: The tolerances to show.
        formulas: One for each curve, as in :func:`estimate_steps`. The default is Lie, Suzuki of
            orders 2 and 4, Zassenhaus of order 2, and symmetric Zassenhaus of order 4.
        norm: ``"spectral"`` or ``"frobenius"``.
        effort: ``"tight"`` or ``"fast"``.
        ax: Matplotlib axes to draw on.

    Returns:
        The Matplotlib figure.

    Raises:
        ModuleNotFoundError: Without Matplotlib, which the ``plot`` extra installs.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> figure = plot_cost(SparsePauliOp(["ZZ", "XI", "IX"]), time=1.0, tolerances=[1e-2, 1e-4])
        >>> figure.axes[0].get_xlabel()
        'tolerance in the spectral norm'
    """
    canvas.check_canvas(ax)
    time = checked_time(time)
    points = sorted(set(map(checked_tolerance, canvas.checked_list("tolerances", tolerances))))
    syntheses = _usual_formulas() if formulas is None else canvas.checked_list("formulas", formulas)
    for synthesis in syntheses:
        probing.check_certifiable(synthesis)
    check_choice("norm", norm, NORMS)
    check_choice("effort", effort, EFFORTS)
    if controls := split_controls(hamiltonian)[1]:
        raise ValueError(
            f"hamiltonian is controlled by qubits {sorted(controls)}, whose gates cannot be "
            f"counted alike for all formulas; pass it as a SparsePauliOp"
        )

    curves = []
    for synthesis in progress(syntheses, "Certifying formulas"):
        try:
            certifier = Certifier(
                probing.formula_of(synthesis, hamiltonian), Claim(time, norm), effort
            )
        except OverBudget as reason:
            warnings.warn(f"{type(synthesis).__name__} is left out: {reason}", stacklevel=2)
            continue
        costs = []
        for tolerance in points:
            try:
                steps = fewest_steps(certifier, tolerance).steps
            except Unreachable as reason:
                warnings.warn(f"a point is left out: {reason}", stacklevel=2)
                costs.append(math.nan)
            else:
                probing.confirm(probing.with_reps(synthesis, steps), hamiltonian, time)
                costs.append(_cx_count(certifier.formula, steps))
        curves.append((certifier.formula.name, costs))

    ax = canvas.logarithmic_axes(
        ax, f"tolerance in the {norm} norm", "CX gates at the certified step count"
    )
    for (name, costs), marker in zip(curves, cycle("os^vDP")):
        ax.plot(points, costs, marker=marker, markersize=5, label=name)
    ax.xaxis.set_inverted(True)
    return canvas.finished(ax)


def _usual_formulas() -> list[ProductFormula]:
    return [
        LieTrotter(),
        SuzukiTrotter(order=2),
        SuzukiTrotter(order=4),
        ZassenhausSynthesis(order=2),
        ZassenhausSynthesis(order=4, symmetric=True),
    ]


def _cx_count(formula: Formula, steps: int) -> int:
    return min(circuit_cost(formula, steps, f, "two_qubit_gates").amount for f in (False, True))

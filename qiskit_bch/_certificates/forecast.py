"""What a forecast tells its user. A certificate may carry one, and no bound rests on it."""

from dataclasses import dataclass, replace

from qiskit_bch._display import Report, Row, upward

_UNSETTLED = (
    "the forecast has not settled: the true error may lie well above its range, and steps that "
    "were chosen by it may be too few"
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Forecast(Report):
    """The error that simulations of small patches lead us to expect. It is not a proof.

    The error is that of the observables' values, at its largest over the run: the circuit is
    compared with the exact evolution after each step, and not only at the end.

    Attributes:
        error: The expected error.
        low: The lower end of a likely range for it.
        high: The upper end. The true error can lie above it.
        settled: Whether the error had stopped changing, and nothing that was left out showed a
            sign of mattering. If something did, ``notes`` name it.
        times: Times along the run.
        errors: The expected error at each of them. The largest is ``error``.
        method: How the forecast was made, in prose.
        notes: What else to know before relying on it, in prose.
    """

    error: float
    low: float
    high: float
    settled: bool
    times: tuple[float, ...]
    errors: tuple[float, ...]
    method: str
    notes: tuple[str, ...] = ()

    def _raised_by(self, size: float) -> "Forecast":
        """Return the forecast for a circuit that is proved to be within ``size`` of this one."""
        errors = tuple(error + size for error in self.errors)
        low = max(self.low - size, 0.0)
        return replace(self, error=max(errors), low=low, high=self.high + size, errors=errors)

    def _rows(self) -> list[Row]:
        likely = f"likely {self.low:.3e} to {upward(self.high)}"
        figure = f"{self.error:.3e}, {likely} (not a proof)"
        if not self.settled:  # Some reports show this row alone.
            figure += "; not settled"
        rows: list[Row] = [
            ("forecast", figure),
            ("forecast of", "the largest error over the run"),
            ("forecast by", self.method),
        ]
        notes = self.notes if self.settled else (_UNSETTLED, *self.notes)
        return rows + [("caution", note) for note in notes]

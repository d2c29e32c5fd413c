"""What a certificate is about: the times, the norm, the observables and the state."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Flag, auto
from functools import cached_property

from qiskit_bch._algebra.pauli.norms import spectral_norm_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.states import State

UNITARY_DIAMETER = 2.0
_UPWARD = 1 + 2.0**-50


class Feature(Flag):
    """The ways in which a claim can differ from ‖V - U‖ in the spectral norm, at one time."""

    NONE = 0
    FROBENIUS = auto()
    ENERGY = auto()
    OBSERVABLE = auto()
    STATE = auto()
    RANGE = auto()
    DRIVEN = auto()
    STEPWISE = auto()


@dataclass(frozen=True, eq=False)
class Observable:
    """O = ``offset`` + ``scale`` Σ c_k P_k + E, with the c_k and P_k of ``terms``.

    The largest |c_k| is 1, no P_k is the identity, and ‖E‖ ≤ ``error`` is what rounding lost.
    """

    terms: PauliSum
    scale: float = 1.0
    offset: float = 0.0
    error: float = 0.0

    @cached_property
    def norm(self) -> float:
        """An upper bound on ‖O - offset‖. The offset is the same for every unitary."""
        if self.terms.size == 1 and not self.error:
            return self.scale
        return (self.scale * spectral_norm_bound(self.terms) + self.error) * _UPWARD


@dataclass(frozen=True)
class Claim:
    """The quantity to bound, for a circuit V and the exact evolution U from time 0 to ``time``.

    ========== ======= =====================================================================
    observable state   quantity
    ========== ======= =====================================================================
    none       none    ‖V - U‖, global phase included
    O          none    ‖V†OV - U†OU‖
    none       ψ       ‖(V - U)ψ‖
    O          ψ       |⟨ψ|V†OV - U†OU|ψ⟩|
    ========== ======= =====================================================================

    It is the largest over ``observables`` and, given a ``start``, over all times from that to
    ``time``. With ``norm="energy"`` it is the distance from each eigenvalue of H, in the state's
    sector if there is one, to an Ẽ for which V has the eigenvalue exp(-iẼt). If ``stepwise``, it
    is also the largest over the circuits of the first 1, 2, ... steps.
    """

    time: float
    norm: str = "spectral"
    observables: tuple[Observable, ...] = ()
    state: State | None = None
    start: float | None = None
    driven: bool = False
    stepwise: bool = False

    @property
    def features(self) -> Feature:
        present = {
            Feature.FROBENIUS: self.norm == "frobenius",
            Feature.ENERGY: self.norm == "energy",
            Feature.OBSERVABLE: bool(self.observables),
            Feature.STATE: self.state is not None,
            Feature.RANGE: self.start is not None,
            Feature.DRIVEN: self.driven,
            Feature.STEPWISE: self.stepwise,
        }
        return Feature(sum(feature.value for feature, has in present.items() if has))

    @property
    def longest_time(self) -> float:
        """The time of the largest magnitude."""
        return max(self.time, self.start or 0.0, key=abs)

    def whole_operator(self) -> "Claim":
        """Return the claim on ‖V - U‖ for the same times, which implies this one."""
        norm = "spectral" if self.norm == "energy" else self.norm
        return replace(self, norm=norm, observables=(), state=None)

    def strengthenings(self) -> Iterator["Claim"]:
        """Yield this claim and those that imply it, weakest first."""
        yield self
        yield replace(self, state=None)
        yield replace(self, observables=())
        yield self.whole_operator()

    def implied_by(self, error: float, proved: "Claim | None" = None) -> float:
        """Bound this claim, given that one of its strengthenings is within ``error``.

        The default is the whole operator. ‖V†OV - U†OU‖ ≤ 2 ‖O‖ ‖V - U‖ in either norm and on
        any state. An eigenvector of U is within ε of one of V, so V has an eigenphase within
        2 asin(ε/2) of its own.
        """
        if self.observables and not (proved and proved.observables):
            return 2 * error * self._observable_norm * _UPWARD if self._observable_norm else 0.0
        if self.norm == "energy" and not (proved and proved.norm == "energy"):
            angle = 2 * math.asin(min(error / 2, 1)) * _UPWARD
            return angle / self._shortest_time if self._shortest_time else 0.0
        return error

    def allowance(self, limit: float, proved: "Claim | None" = None) -> float:
        """Return the largest error of a strengthening that implies ``limit``, but for rounding."""
        if self.observables and not (proved and proved.observables):
            return limit / (2 * self._observable_norm) if self._observable_norm else math.inf
        if self.norm == "energy" and not (proved and proved.norm == "energy"):
            angle = limit * self._shortest_time
            return 2 * math.sin(angle / 2) if abs(angle) < math.pi and angle else math.inf
        return limit

    @property
    def ceiling(self) -> float:
        """The bound that holds for any circuit whatever."""
        return 2 * self._observable_norm if self.observables else self.implied_by(UNITARY_DIAMETER)

    def in_words(self) -> str:
        count = len(self.observables)
        state = "" if self.state is None else f"the state {self.state.name}"
        if self.norm == "energy":
            words = "the error of every energy" + (f" in the sector of {state}" if state else "")
        elif count:
            measured = "the observable's value" if count == 1 else f"each of {count} observables"
            words = f"the error of {measured}, " + (
                f"from {state} alone"
                if state
                else "as an operator in that norm"
                if self.norm == "frobenius"
                else "from any initial state"
            )
            words += "; nothing else about the circuit"
        elif state:
            words = f"the error of the output from {state} alone, global phase included"
        else:
            words = "the error of the whole operator, global phase included"
        if self.start is not None:
            words += f", at every time from {self.start:g} to {self.time:g}"
        words += ", after each step" * self.stepwise
        return words + ", against the time-ordered evolution" * self.driven

    @property
    def _observable_norm(self) -> float:
        return max(observable.norm for observable in self.observables)

    @property
    def _shortest_time(self) -> float:
        if self.start is None:
            return abs(self.time)
        if self.start * self.time <= 0:
            raise ValueError('norm="energy" needs a range of times that leaves out 0')
        return min(abs(self.start), abs(self.time))

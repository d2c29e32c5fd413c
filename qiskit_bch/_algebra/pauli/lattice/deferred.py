"""Pauli sums whose terms are written out only if someone reads them."""

from collections.abc import Callable
from functools import cached_property

from qiskit_bch._algebra.pauli.lattice.translations import Translations
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Terms
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up
from qiskit_bch._numerics.work import MAX_WORDS, OverBudget


class DeferredSum(PauliSum):
    """A sum that knows a bound on its 1-norm before it lists its terms."""

    def __init__(
        self, num_qubits: int, list_terms: Callable[[], Terms], one_norm: float, rounding: float
    ) -> None:
        super().__init__(num_qubits, rounding=rounding)
        del self.terms
        self._list_terms, self._one_norm = list_terms, one_norm

    @cached_property
    def terms(self) -> Terms:  # type: ignore[override]
        return self._list_terms()

    @property
    def is_intact(self) -> bool:
        """Whether nothing has been added to it in place."""
        return not self._store.size

    def one_norm(self) -> float:
        return self._one_norm if self.is_intact else super().one_norm()


class PeriodicSum(DeferredSum):
    """Σ_T T(``cell``) over all ``translations`` T."""

    def __init__(self, cell: PauliSum, translations: Translations, rounding: float = 0.0) -> None:
        self.cell, self.translations = cell, translations
        one_norm = round_up(translations.count * cell.one_norm(), 1)
        # A string that a translation fixes is listed several times, and those are added up.
        rounding += (translations.count + 2) * UNIT_ROUNDOFF * one_norm
        super().__init__(cell.num_qubits, self._copies, one_norm, rounding)

    def scaled(self, factor: float) -> PauliSum:
        if not self.is_intact:
            return super().scaled(factor)
        return PeriodicSum(self.cell.scaled(factor), self.translations)

    def _copies(self) -> Terms:
        if self.translations.count * len(self.cell.terms.words) > MAX_WORDS:
            raise OverBudget(f"a Pauli sum would pass the limit of {MAX_WORDS:,} packed words")
        copies = self.translations.copies(self.cell.terms, self.translations.shifts())
        return PauliSum.of(self.num_qubits, copies).terms


def stored(x: PauliSum) -> PauliSum:
    """Return the terms that work on x has to go through: one cell's, if it is periodic."""
    return x.cell if isinstance(x, PeriodicSum) else x

"""What the planner is asked about, and what it knows of each recipe."""

from dataclasses import dataclass
from typing import NamedTuple

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.controlled import under_control
from qiskit_bch._formulas.formula import Formula, FormulaRecipe
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._judges.judge import Judge, Look
from qiskit_bch._planning.driven_recipes import DrivenRecipe
from qiskit_bch._targets.costs import Outlook, Price
from qiskit_bch._targets.target import Realised, Target

_UNGUESSED = 1e300


@dataclass(frozen=True)
class Entry:
    """What one race knows of a recipe so far.

    Attributes:
        fountain: Whether wide strings collect their parities on one qubit.
        is_favourite: Whether it is to be realised first, whatever is guessed of it.
        failure: Why it dropped out.
    """

    recipe: FormulaRecipe
    fountain: bool = False
    is_favourite: bool = False
    price: Price | None = None
    look: Look | None = None
    realised: Realised | None = None
    failure: Unreachable | None = None

    @property
    def is_waiting(self) -> bool:
        return self.realised is None and self.failure is None


class Problem(NamedTuple):
    """Every price comes from the ``target``, and every error from the ``judge``.

    ``controls`` are qubits that control the whole evolution.
    """

    hamiltonian: Hamiltonian
    target: Target
    judge: Judge
    controls: tuple[int, ...] = ()

    @property
    def claim(self) -> Claim:
        return self.judge.claim

    def formula(self, recipe: FormulaRecipe) -> Formula:
        return under_control(recipe.build(self.hamiltonian), self.controls)

    def priced_formula(self, recipe: FormulaRecipe) -> Formula:
        """Return a formula with the same gates in each step. A drive's need not be paced."""
        if isinstance(recipe, DrivenRecipe):
            return recipe.splitting.build(recipe.drive.typical)
        return self.formula(recipe)

    def known(self, entry: Entry) -> Outlook:
        """Return the figures of an entry that has been realised."""
        realised = entry.realised
        assert realised is not None
        steps = realised.ideal.steps
        error = self.judge.expected_error_of(realised.certificate)
        if error >= self.claim.ceiling > 0:  # Guesses tell trivial bounds apart.
            error = max(error, entry.look.guess.error(steps) if entry.look else _UNGUESSED)
        return Outlook(steps, realised.cost, error)

    def tolerance_met(self, entry: Entry) -> float:
        """Return the least tolerance that a realised entry meets."""
        assert entry.realised is not None
        return self.judge.error_of(entry.realised.certificate)

"""For energies, the best formulas so far without the change of basis at their two ends."""

import numpy as np

from qiskit_bch._formulas.unframed import Unframed
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._planning.race import Race

_RIVALS = 2
# A frame that turns further is kept. The eigenvalues would be right without it, but the user's
# state would overlap other eigenvectors, and phase estimation would return other energies.
_SMALL_ANGLE = 0.05


def propose(race: Race) -> None:
    problem = race.problem
    if problem.claim.norm != "energy" or problem.target.is_routed:
        return
    realised = race.ranked(each for each in race.entries.values() if each.realised)
    for each in realised[:_RIVALS]:
        if 0 < _frame_angle(problem, each) <= _SMALL_ANGLE:
            race.enter(Entry(Unframed(each.recipe), each.fountain, is_favourite=True))


def _frame_angle(problem: Problem, entry: Entry) -> float:
    """Return the largest exponent of a string in the frame, or 0 if there is no frame."""
    formula = entry.recipe.build(problem.hamiltonian)
    assert entry.realised is not None
    tau = formula.scaled_time(problem.claim.longest_time) / entry.realised.ideal.steps
    powers = (power for layer in formula.frame for power in layer.coeffs.items())
    return max((tau**d * float(np.abs(c).max(initial=0)) for d, c in powers), default=0.0)

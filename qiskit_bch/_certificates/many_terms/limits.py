"""The allowances of these bounds. No bound's truth rests on them."""

from qiskit_bch._certificates.expansion.reach import is_hopeless
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._workspace import Effort

# Heavy terms are not expanded if their foreseen work is this many times the allowance.
HOPELESS_CUT = 10
PATCH_LAYERS = 2_000

# Shares of the effort's work: for the majorants, and for packing anticommuting sets.
MAJORANT_SHARE = 0.07
PACKING_SHARE = 0.12
STRETCHES = 4, 48  # The fewest and the most that a step is cut into.
LEADING_SITES = 512  # The leading term needs a table of all pairs of letters.

# Shares of the effort's work for expanding heavy terms: to the formula's order, and one past it.
OWN_ORDER_SHARE = 0.15
DEEPER_SHARE = 0.2
LADDER_WORK = 1.5 * SECOND  # Heavy terms that take no more than this get the whole search.
# The light terms' share of the 1-norm: at which a cut is first of use, and last.
LIGHT_SHARES = 0.15, 1e-7
# From one cut to the next, in heavy terms and in that share.
CUT_GROWTH = 1.3
CUT_GAIN = 0.85


def is_too_deep_for_patches(formula: Formula, effort: Effort) -> bool:
    """Whether cutting each layer down to a patch would take long, and leave too much to expand."""
    return len(formula.kernel.layers) > PATCH_LAYERS and is_hopeless(formula, effort)

"""The light cone's allowances at the effort "tight". No bound's truth rests on them."""

from qiskit_bch._numerics.work import SECOND

# Patches widen until their edge, and expansions deepen until their remainder, is a minor part.
MINOR_SHARE = 0.03
EDGE_ANGLES = (2e-5, 1e-8, 1e-12)
WIDER_PATCH_GAIN = 1.15  # A wider patch has other windows and another conjugator.
DEPTHS_PAST_LEADING, FAST_DEPTHS_PAST_LEADING = (1, 2, 3, 4, 5, 7), (1,)
EXPANSION_WORK = 4 * SECOND
FAST_EXPANSION_WORK = 1 * SECOND

# An observable's strings are split among patches. A table has probes times strings entries.
MAX_GROUPS = 6
MAX_TABLE = 400_000
MAX_PATCH_TABLE = 4 * MAX_TABLE  # Where couplings reach far, one patch gets all the strings.
SHORTEST_TIME = 1e-100

# Integrating the angles.
TIME_BINS = 32
GRAPH_ENTRIES = 5_000_000
CONE_WORK = 3 * SECOND
CALL_WORK = 20_000
USUAL_SERIES_TERMS = 25
FACTOR_STEPS = 8
# The work of a series' term on an entry, of a sine, and of finding a pair of neighbours.
ENTRY_WORK, SINE_WORK, PAIR_WORK = 0.7, 15, 40
FACTOR_WORK = 1_000_000  # For preparing a list of strings, however short.
LETTER_WORK = 40  # For unpacking a letter.
KEPT_SHARE = 1 / 3  # Of the call's budget. Cones gain nothing at long times, so they leave this.
SHORTEST_STEP_HALVINGS = 7

# Weighing an expansion's terms: how many, times strings, and at every how many bins.
WEIGHED_TERMS = 6_000_000
HIGHER_TERM_STRIDE = 4
# Terms whose weight stays below these get no window, and no part of a conjugator.
WINDOWED_WEIGHT = 0.25
CANCELLED_WEIGHT = 0.01
CONJUGATION_WORK = 1_000  # For each entry of a table.
# One cover from each row, of its first affordable width. Narrow windows follow the cone's edge.
WINDOW_WIDTHS = ((10, 9), (8, 7), (6,), (4,))
WINDOW_WORK = 2 * SECOND
WINDOW_WORK_PER_TERM = 1_000
TRIAL_NORM_WORK = 0.1 * SECOND

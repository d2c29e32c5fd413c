"""The expansion's allowances at the effort "tight". No bound's truth rests on them."""

from qiskit_bch._numerics.work import SECOND

# Work allowed, in turn, for the expansions to degree 2, to the formula's order, one past it, and
# for all the deeper ones of a ladder.
SECOND_DEGREE_WORK = 60 * SECOND
OWN_ORDER_WORK = 12 * SECOND
LEADING_TERM_WORK = 20 * SECOND
LADDER_WORK = 4 * SECOND
# For a guess. One that takes little is also fitted with a conjugator.
GUESS_WORK, CONJUGATED_GUESS_WORK = 1.5 * SECOND, 0.3 * SECOND
# A step that takes more than this to expand is not expanded again with a conjugator.
CONJUGATION_WORK = 5 * SECOND
# Work allowed for one norm: of the leading term, and while comparing conjugators.
LEADING_NORM_WORK = 1.2 * SECOND
TRIAL_NORM_WORK = 0.1 * SECOND
TRIAL_NORM_TERMS = 100_000
DEPTHS_PAST_LEADING = (2, 3, 5, 7, 9)
# A deeper expansion is made only if it could save this share of the steps.
WORTHWHILE_STEPS = 0.01
# On a lattice work is easy to foresee, so a ladder takes long strides and shortens the last. Its
# first rung gains the most, and may take more than the whole ladder otherwise would.
LATTICE_DEPTHS_PAST_LEADING = (2, 4, 6, 8, 10)
LATTICE_LADDER_WORK = 2.5 * SECOND
LATTICE_FIRST_RUNG_WORK = 12 * SECOND
PROMISED_REMAINDER = 0.9  # Of what is foreseen for the last rung.
MINOR_NORM_WORK = 0.18 * SECOND  # On a lattice, for a step that is taken once.
# From this degree on, a lattice's plain ladder waits behind the conjugated one, and claims at least
# this share of the leading term that its 2-norm suggests.
HIGH_DEGREE, PLAIN_FLOOR = 4, 0.6
# From this degree on, the steps depend so little on a lattice's norm that narrower windows will do.
VERY_HIGH_DEGREE, NARROW_NORM_WORK = 6, 0.4 * SECOND
# If the work there ends early, a conjugated ladder claims at least these multiples of the plain
# one's leading term and of its last remainder, as foreseen.
CONJUGATED_LEADING, CONJUGATED_REMAINDER = 0.1, 2.5

"""The commutator expansion for a Hamiltonian that depends on time.

It shares the recurrence with ``expansion``, but runs it once on Pauli sums whose coefficients are
polynomials, for all steps. That is many times slower than on numbers, and has no patterns for
lattices, which is why a constant Hamiltonian does not come this way.

The theorems are in ``recurrence`` and ``expansion``. ``survey`` and ``conjugator`` only choose, and
cannot make a bound false.
"""

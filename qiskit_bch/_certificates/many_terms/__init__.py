"""Bounds for a Hamiltonian with too many terms to expand.

The theorems are in ``majorants`` (any order), ``leading`` (orders 1 and 2), ``order_conditions``
and ``light`` (what a step's light terms add to the error of its heavy ones). ``heavy`` and the
prover in ``letter_sums``, beside this folder, put them together. ``limits`` says for how long.
"""

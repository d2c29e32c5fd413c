"""Each contribution to a bound, how to remove or halve it, and the tests that must then fail.

A row is (what is lost, source text, its replacement, tests). The text must occur once in its file,
and a test is named by its function or class, with any ``[parameters]``.
"""

from typing import NamedTuple


class Mutation(NamedTuple):
    path: str
    name: str
    old: str
    new: str
    tests: tuple


def _halved(name, text, *tests):
    return name, text, f"({text}) / 2", *tests


def _removed(name, text, *tests):
    return name, text, f"0 * ({text})", *tests


_TRUTH = "test_bounds_hold_and_tight_is_never_worse"
_LONG_TIMES = "test_bounds_hold_over_long_times_where_errors_cancel"
_LATTICE_TAILS = "test_the_tails_are_at_least_their_integral_and_not_much_more"
_CONE = "test_no_bound_is_below_the_truth[LightConeProver]"
_ANGLES = "test_one_coupling_attains_its_angle"
_SHARP_DRIVE = "test_the_expansion_is_nearly_sharp"
_PRUNING = (
    "test_the_price_is_sharp_at_the_edge_of_the_cone",
    "test_the_price_covers_every_observable",
)
_SECTOR_NORMS = "test_norms_on_a_sector_are_upper_bounds"
_WAVE = "test_the_fastest_allowed_wave_cannot_hide_between_samples"

_NORMS = {
    "__init__.py": [
        _halved(
            "the copies of a cell",
            "x.translations.count * value",
            "test_a_periodic_sum_is_bounded_from_its_cell",
        ),
        _removed(
            "terms outside all windows", "anticommuting_bound(outside, work / 3)", "test_best_bound"
        ),
        _removed("negligible terms", "sizes[~kept].sum()", "test_negligible_terms_count_in_a_norm"),
    ],
    "windows.py": [
        _removed(
            "the gap between alike windows",
            "np.outer(gaps, [-1, 1])",
            "test_windows_that_share_a_spectrum_count_their_difference",
        ),
    ],
    "row_sums.py": [
        _removed(
            "groups past the budget",
            "weights[groups[~affordable]].sum()",
            "test_row_sums_at_any_allowance",
        ),
    ],
}

_CERTIFICATES = {
    "claim.py": [
        _halved(
            "the two sides of an observable",
            "2 * error * self._observable_norm",
            "test_an_operator_bound_gives_twice_as_much_for_an_observable",
        ),
        _halved(
            "an energy's eigenphase",
            "2 * math.asin(min(error / 2, 1))",
            "test_a_wrong_angle_is_all_of_an_energys_error",
        ),
        (
            "the shortest time of a range of energies",
            "min(abs(self.start), abs(self.time))",
            "max(abs(self.start), abs(self.time))",
            "test_a_phase_error_weighs_most_on_an_energy_at_the_shortest_time",
        ),
    ],
    "prove.py": [
        _removed(
            "the global phase's drift",
            "self._rounding.phase_drift(reps)",
            "test_rounding_of_the_global_phase_is_counted",
        ),
        _removed(
            "the rounding of angles", "self._rounding.angles(reps)", "test_a_large_angle_is_rounded"
        ),
        _removed(
            "what binding a time loses",
            "binding_drift(self.formula, self.claim, reps)",
            "test_factors_that_qiskit_drops_are_counted",
        ),
        (
            "the controls that an observable sees",
            "claims = claims[-1:]",
            "claims = claims[:]",
            "test_an_observable_on_a_control_is_not_taken_for_idle",
        ),
    ],
    "expansion/polynomials.py": [
        ("the leading and higher terms", "= weight * size", "= weight * size / 2", _TRUTH),
        _halved("the remainder", "expansion.weight(degree) * size", _TRUTH),
        (
            "the higher terms",
            "size, method = norm_of(degree, term)",
            "size, method = norm_of(degree, term); size *= not parts[LEADING]",
            _TRUTH,
        ),
    ],
    "expansion/recurrence.py": [
        _halved("a layer's tails", "size / max(tail.order, 1)", _TRUTH),
        _removed(
            "the conjugator's tails",
            "size / tail.order",
            "test_the_tails_of_a_conjugator_bound_its_effect",
        ),
    ],
    "expansion/ladder.py": [
        _halved(
            "the conjugator's ends",
            "2 * expander.norm_of(conjugator.generator, norm_work).value",
            _LONG_TIMES,
        ),
        (
            "the gap between sums that share a norm",
            "value + gap",
            "value",
            "test_a_norm_shared_between_rungs_counts_their_difference",
        ),
    ],
    "expansion/prover.py": [
        (
            "a leftover step",
            "for proof in proofs:\n",
            "for proof in proofs[:1]:\n",
            "test_a_leftover_step_adds_its_error",
        ),
    ],
    "expansion/lattice_run.py": [
        _halved("a lattice's tails", "size / max(tail.order, 1)", _LATTICE_TAILS),
        _halved("the chord of Horner's rule", "weigh(terms[last]) / 2", _LATTICE_TAILS),
        _removed("the bend of Horner's rule", "(1 / 2 - 1 / (k + 1))", _LATTICE_TAILS),
    ],
    "free_fermions/prover.py": [
        (
            "the check of the sign",
            "if not sector.keeps_its_sign(",
            "if False and sector.keeps_its_sign(",
            "test_a_circuit_that_is_minus_the_evolution_is_not_taken_for_it",
        ),
        (
            "a ring's other parity",
            "(1, -1) if",
            "(1,) if",
            "test_a_ring_is_bounded_in_both_parities",
        ),
        _removed(
            "the mismatch of the phases",
            "self._phase_error(reps, tau)",
            "test_a_phase_that_the_circuit_lacks_is_counted",
        ),
    ],
    "light_cone/lieb_robinson.py": [
        _halved(
            "the speed along paths",
            "2 * strengths[np.concatenate([targets, targets[onward]])]",
            _ANGLES,
        ),
        _halved(
            "the speed on a dense graph",
            "neighbours * 2 * strengths",
            "test_each_bound_on_the_angles",
        ),
        _halved("a region's strength", "(highest - lowest) / 2", "test_each_bound_on_the_angles"),
        _halved(
            "a layer's widening", "2 * sizes[:, None]", "test_a_factor_widens_the_angles_enough"
        ),
        _halved(
            "a conjugator's widening",
            "self._neighbours * 2 * sizes",
            "test_a_factor_widens_the_angles_enough",
        ),
        _removed(
            "the end of the angles' series",
            "largest * row_sums[:, None]",
            "test_a_series_of_angles_that_stops_early_adds_its_end",
        ),
    ],
    "light_cone/weights.py": [
        _halved(
            "a term's weight",
            "self._sizes[:, None] * weights",
            "test_a_weighed_sum_bounds_the_commutator",
        ),
        _halved(
            "a window's width",
            "(spectra.highest - spectra.lowest) / 2",
            "test_anticommuting_terms_attain_the_bound_of_their_window",
        ),
        _removed(
            "far terms in the Frobenius norm",
            "(weighed * ~near).sum(axis=0)",
            "test_far_terms_count_in_the_frobenius_norm",
        ),
    ],
    "light_cone/patch.py": [
        _halved("the evolution's cut", "2 * UPWARD * time", "test_both_sides_of_a_cut_are_needed"),
        _halved(
            "the circuit's cut",
            "2 * UPWARD * sizes[split.cut]",
            "test_both_sides_of_a_cut_are_needed",
        ),
    ],
    "light_cone/telescoping.py": [
        _halved("the weighed terms", "filling * size", _CONE),
        _halved(
            "the remainder",
            "2 * count * evaluate(polynomial, tau)",
            "test_a_light_cone_that_is_all_remainder",
        ),
        _halved(
            "the conjugator's ends",
            "self._ends[start] + self._ends[-1]",
            "TestTheOperatorsThatAStepMeets",
        ),
        _removed(
            "half a step's delay", "self._step.span * tau / 2", "TestTheOperatorsThatAStepMeets"
        ),
        (
            "the widening by half a step",
            "if self._step.symmetric:",
            "if False:",
            "TestTheOperatorsThatAStepMeets",
        ),
        (
            "the widening by the conjugator",
            "self._conjugation.after_any(table, sizes)",
            "table",
            "TestTheOperatorsThatAStepMeets",
        ),
        _removed(
            "the cut of each step", "count * tau / longer", "test_both_sides_of_a_cut_are_needed"
        ),
    ],
    "light_cone/prover.py": [
        _removed("the cut of the evolution", "cone.cut", "test_both_sides_of_a_cut_are_needed"),
    ],
    "simulation/vectors.py": [
        (
            "the end of a Taylor series",
            "error += 2 * length +",
            "error +=",
            "test_the_end_of_a_taylor_series_is_counted",
        ),
        _removed(
            "a state's error in an observable",
            "error * (2 + error)",
            "test_a_states_error_moves_an_observable",
        ),
    ],
    "simulation/propagation.py": [
        (
            "terms dropped from the series",
            "error += dropped",
            "error += 0",
            "test_terms_that_propagation_drops_are_counted",
        ),
        (
            "terms dropped from the sum",
            "total.rounding + dropped",
            "total.rounding",
            "test_a_term_that_propagation_drops_from_the_sum",
        ),
        (
            "the circuit's dropped terms",
            "ours.error + exact.error",
            "exact.error",
            "test_propagation_that_drops_all_the_motion",
        ),
        (
            "the evolution's dropped terms",
            "ours.error + exact.error",
            "ours.error",
            "test_propagation_that_drops_all_the_motion",
        ),
    ],
    "simulation/networks/state.py": [
        _halved(
            "the discarded weight",
            "1.001 * math.sqrt(self._discarded)",
            "test_a_network_that_discards_all_the_motion",
        ),
        (
            "discarded parts that add up in line",
            "if any(self._projected >> node & 1 for node in path):",
            "if False:",
            "test_a_network_that_discards_all_the_motion",
        ),
    ],
    "simulation/networks/network.py": [
        (
            "the circuit's losses",
            "ours.error + exact.error",
            "exact.error",
            "test_weight_that_a_network_discards_is_counted",
        ),
        (
            "the evolution's losses",
            "ours.error + exact.error",
            "ours.error",
            "test_a_network_that_discards_all_the_motion",
        ),
        _halved(
            "the losses in a value",
            "state.error * (2 + state.error)",
            "test_a_network_that_discards_all_the_motion",
        ),
    ],
    "simulation/networks/fine_formula.py": [
        _removed(
            "the fine formula's own error",
            "safety * bound",
            "test_a_fine_formula_owns_to_its_error",
        ),
    ],
    "simulation/networks/prover.py": [
        (
            "the evolution's cut",
            "+ self._cut_of_evolution +",
            "+",
            "test_what_a_patch_cuts_off_is_counted",
        ),
        _removed(
            "the circuit's cut", "self._cut_of_circuit(reps)", "test_both_sides_of_a_cut_are_needed"
        ),
    ],
    "reductions/dropped.py": [
        _halved(
            "the norm of dropped terms",
            "dropped_norm(dropped, norm)",
            "test_dropped_terms_cost_their_norm",
        ),
    ],
    "reductions/composition.py": [
        _removed("cubes that do not cancel", "abs(np.sum(weights**3))", "TestSubsteps"),
        _removed("their first moment", "abs(weights**3 @ centres)", "TestCancellingSubsteps"),
        _removed("their second moment", "turn * turn / 2", "TestCancellingSubsteps"),
        ("a substep's turning", "+ turning +", "+", "TestCancellingSubsteps"),
        _removed("products of the substeps' errors", "total * total / 2", "TestCancellingSubsteps"),
    ],
    "sectors/blocks.py": [
        (
            "entries that leave a block",
            "noise + leak, leak",
            "noise, leak",
            "test_entries_too_weak_to_join_two_blocks_are_counted",
        ),
        (
            "what leaves a block of H",
            "loss += lost",
            "loss += 0",
            "test_entries_too_weak_to_join_two_blocks_are_counted",
        ),
    ],
    "sectors/planes.py": [
        (
            "what leaves a block of the circuit",
            "return lost +",
            "return",
            "test_a_weak_entry_that_only_the_circuit_has_is_counted",
        ),
    ],
    "sectors/exact.py": [
        _removed(
            "the eigenvectors' residual",
            "np.linalg.norm(images - phases * vectors, axis=0).max()",
            "test_poor_eigenvectors_pay_for_their_residual",
        ),
        _removed(
            "what leaves a sparse block",
            "abs(circuit.time) * loss",
            "test_both_sides_leak_from_a_sparse_block",
        ),
    ],
    "sectors/expanded.py": [
        _halved(
            "a sector's leak",
            "4 * self.step.span * self._sector.leak",
            "test_what_leaves_the_sector_is_counted",
        ),
        (
            "a symmetric step's drift from the sector",
            "if expansion.symmetric:",
            "if False:",
            "test_a_symmetric_step_errs_once_it_has_left_the_sector",
        ),
        (
            "the conjugator's ends on a state",
            "bound.ends if self._has_ends else {}",
            "{}",
            "test_a_long_run_in_a_sector_errs_at_its_ends",
        ),
    ],
    "sectors/norms.py": [
        _removed("groups past the budget", "best_norm_bound(light, work / 3).value", _SECTOR_NORMS),
        _halved(
            "what a particle adds",
            "2 * np.minimum(changed, others)",
            "test_one_particle_attains_what_it_adds",
        ),
        ("entries that change the number", "+ self.leak(x)", "", _SECTOR_NORMS),
    ],
    "driven/expansion.py": [
        _removed(
            "what the polynomials miss",
            "schedule_error(formula, steps)",
            "test_a_drive_that_no_polynomial_follows",
        ),
        _halved("the conjugator's ends", "ends[0] + ends[edge]", _SHARP_DRIVE),
        (
            "the worst step",
            "if self._claim.stepwise:",
            "if False:",
            "test_a_stepwise_bound_takes_the_conjugators_worst_end",
        ),
    ],
    "driven/recurrence.py": [
        (
            "the remainder",
            "majorant(self._tails)",
            "majorant(self._tails / 2)",
            "test_the_remainder_alone_is_nearly_sharp",
        ),
        _removed(
            "the conjugator's two factors",
            "(2 * degree + 1) / 2",
            "test_a_moving_conjugator_is_applied_as_two_factors",
        ),
    ],
    "driven/norms.py": [
        (
            "what the anchors leave over",
            "np.add(bounds, rests)",
            "np.array(bounds)",
            "test_norms_between_anchors_are_bounded",
        ),
    ],
    "driven/ordering.py": [
        (
            "a series' defect",
            "total, defect + rounding",
            "total, rounding",
            "test_a_coarse_series_counts_its_defect",
        ),
        (
            "negligible coefficients",
            "fit.distance + dropped",
            "fit.distance",
            "test_a_coarse_series_counts_its_defect",
        ),
    ],
    "driven/cones.py": [
        _halved(
            "the evolution's cut",
            "2 * UPWARD * sizes[split.cut]",
            "test_the_cuts_are_nearly_sharp_and_both_are_counted",
        ),
        _removed(
            "the circuit's cut",
            "self._patch.through(layers, tau, start)[1][0]",
            "test_the_cuts_are_nearly_sharp_and_both_are_counted",
        ),
    ],
    "driven/light_cone.py": [
        (
            "the two sides of an observable",
            "n: 2 * s",
            "n: s",
            "test_a_cone_that_is_all_there_is_loses_a_factor_of_two_at_most",
        ),
        (
            "the cuts",
            "{CUT: cut}",
            "{CUT: 0 * cut}",
            "test_the_cuts_are_nearly_sharp_and_both_are_counted",
        ),
    ],
    "driven/networks.py": [
        (
            "the cuts",
            "true_moved + cuts",
            "true_moved",
            "test_the_cuts_are_nearly_sharp_and_both_are_counted",
        ),
    ],
    "driven/band_limit.py": [
        _removed(
            "the gap from a polynomial",
            "2 * self.gap",
            "test_a_wave_past_the_degree_can_vanish_at_every_node",
        ),
        (
            "the rise between nodes",
            "/ math.cos(math.pi * degree / (2 * count))",
            "",
            _WAVE,
            "test_the_worst_polynomial_is_bounded_exactly",
        ),
        _halved("the speed of the error", "np.maximum(formula.scale * exact, circuit)", _WAVE),
    ],
}

_OTHERS = {
    "_devices/pruning.py": [
        ("a pruned gate's price", "total += price if", "total += price / 2 if", *_PRUNING),
        _halved("a kept gate's spread", "2 * sines[k] * reach[ids[k]]", *_PRUNING),
        _halved("an observable's reach", "2 * observable.scale * abs(coeff)", *_PRUNING),
    ],
    "_choosing/fitting.py": [
        _removed(
            "the price in a plan",
            "_UPWARD * price",
            "test_an_observable_pays_for_gates_and_a_budget_buys_the_same",
        ),
        _removed(
            "what translation loses",
            "_UPWARD * rounding",
            "test_a_tolerance_below_the_rounding_of_translation_is_refused",
        ),
    ],
    "_qiskit/gate_certificates.py": [
        _removed(
            "a stored definition's drift",
            "definition_drift(gate, reps)",
            "test_a_slight_change_is_counted",
        ),
    ],
    "_qiskit/observables.py": [
        _halved("a projector's norm", "abs(coeff) / 2", "test_the_norm_bound_is_attained"),
    ],
    "_qiskit/stepwise.py": [
        (
            "values set to zero",
            "certificate.bound + threshold",
            "certificate.bound",
            "test_values_set_to_zero_are_counted",
        ),
    ],
}

MUTATIONS = [
    Mutation(folder + path, name, old, new, tuple(tests))
    for folder, files in [
        ("_algebra/pauli/norms/", _NORMS),
        ("_certificates/", _CERTIFICATES),
        ("", _OTHERS),
    ]
    for path, rows in files.items()
    for name, old, new, *tests in rows
]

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


_LAST_RESORT = "test_it_is_a_known_multiple_of_the_error_of_a_short_step"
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
_CUTS = "test_both_sides_of_a_cut_are_needed"
_DRIVEN_CUTS = "test_the_cuts_are_nearly_sharp_and_both_are_counted"
_STAND_IN = "TestACircuitThatIsTheStandIn"
_LISTED = "test_each_simulator_takes_the_worst_listed_time"
_STATES = "test_several_states_cost_as_much_as_the_worst"
_NODES = "TestTheNodesOfARange"
_FASTEST = "test_whatever_turns_fastest_sets_the_degree"
_REMAINDERS = "test_it_holds_the_taylor_remainders_of_both_sides"
_EITHER_SIDE = "test_the_error_of_either_side_counts_in_a_distance"
_PRODUCTS = "test_errors_add_up_in_products"
_SOLVER = "test_no_eigensolver_is_trusted"
_WEAK_ENTRIES = "test_entries_too_weak_to_join_two_blocks_are_counted"
_WEAK_ENERGIES = "test_both_sides_of_an_energy_lose_their_weak_entries"
_ONE_ANGLE = "test_one_unequal_step_is_charged"
_WHOLE_TURN = "test_a_whole_turn_apart_is_not_taken_for_none"
_PHASE = "test_a_phase_that_the_circuit_lacks_is_counted"
_EXTENT = "test_no_two_sides_are_further_apart_than_the_extent"
_DISCARDS_ALL = "test_a_network_that_discards_all_the_motion"
_DROPS_ALL = "test_propagation_that_drops_all_the_motion"
_BLOCKS = "test_bounds_on_the_operator_and_a_state_are_the_true_errors"
_GAP = "test_the_gap_has_the_size_of_the_observable"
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
    "attempt.py": [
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
            "self._rounding.binding_drift(reps)",
            "test_factors_that_qiskit_drops_are_counted",
        ),
        (
            "the controls that an observable sees",
            "claims = claims[-1:]",
            "claims = claims[:]",
            "test_an_observable_on_a_control_is_not_taken_for_idle",
        ),
        (
            "restating a stronger claim",
            "implied / total if",
            "1.0 if",
            "test_an_operator_bound_gives_twice_as_much_for_an_observable",
        ),
    ],
    "each_state.py": [
        ("the worst state", "worst = max(", "worst = min(", _STATES),
        ("the later states", "for x in claim.states]", "for x in claim.states[:1]]", _STATES),
    ],
    "one_norm.py": [
        _halved(
            "angles that do not add up",
            "total.one_norm() + total.rounding + 2 * UNIT_ROUNDOFF * weight",
            "test_angles_that_do_not_add_up_are_counted",
        ),
        _halved("the step's remainder", "weight**power", _REMAINDERS),
        _halved("the evolution's remainder", "norm**power", _REMAINDERS),
        (
            "the check of symmetry",
            "3 if step.symmetric else 2",
            "3",
            "test_a_step_that_is_not_symmetric_has_order_one",
        ),
        _halved(
            "factors of higher degree", "copies * size", "test_a_factor_of_higher_degree_is_counted"
        ),
        (
            "the two ends of a frame",
            "total += 2 * evaluate",
            "total += evaluate",
            "test_both_ends_of_a_frame_are_counted",
        ),
        (
            "a leftover step",
            "self.formula.runs(reps)",
            "self.formula.runs(reps)[:1]",
            "test_a_leftover_step_is_counted",
        ),
        (
            "the number of steps",
            "count * min(",
            "min(",
            "test_angles_that_do_not_add_up_are_counted",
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
    ],
    "expansion/expander.py": [
        (
            "a periodic sum that was added to",
            " and x.is_intact",
            "",
            "test_a_periodic_sum_that_was_added_to_is_not_taken_for_its_cell",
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
            "np.where(near, 0, weighed).sum(axis=0)",
            "test_far_terms_count_in_the_frobenius_norm",
        ),
    ],
    "light_cone/patch.py": [
        _halved("the evolution's cut", "2 * UPWARD * time", _CUTS),
        _halved(
            "the circuit's cut",
            "2 * UPWARD * sizes[split.cut]",
            _CUTS,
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
            "self._conjugation.after_any(table, sizes, budget=self._budget)",
            "table",
            "TestTheOperatorsThatAStepMeets",
        ),
        _removed("the cut of each step", "count * tau / longer", _CUTS),
    ],
    "light_cone/prover.py": [
        ("the cut of the evolution", "+= cone.cut", "+= 0 * cone.cut", _CUTS),
    ],
    "light_cone/cuts.py": [
        (
            "the string that feels a cut most",
            ".max(axis=1, keepdims=True)",
            ".min(axis=1, keepdims=True)",
            "test_a_circuits_cut_holds_for_the_string_that_feels_it_most",
        ),
        _halved("the evolution's cut", "np.mean(prices, axis=0)", _CUTS),
        _halved("a drive's cut", "2 * UPWARD * sizes[split.cut]", _DRIVEN_CUTS),
        _halved("a drive's envelope", "sizes @ peaks / _DRIVEN_BINS", _DRIVEN_CUTS),
        _removed(
            "what the envelope misses",
            "4 * distance",
            "test_what_the_envelope_of_a_drive_misses_is_counted",
        ),
        (
            "the spreading under a drive",
            "factor.after_any(table, sizes[split.inner], _NEGLIGIBLE, budget)",
            "table",
            "test_a_drive_carries_an_observable_to_the_cut",
        ),
        _halved("the circuit's cut", "float(loss)", _CUTS),
    ],
    "simulated/prover.py": [
        (
            "the circuit's losses in a value",
            "ours.side.losses + exact.side.losses",
            "exact.side.losses",
            _DROPS_ALL,
        ),
        (
            "the evolution's losses in a value",
            "ours.side.losses + exact.side.losses",
            "ours.side.losses",
            _DROPS_ALL,
        ),
        _removed("the circuit's drift", "ours.drift", "test_a_circuits_drift_is_counted"),
        _removed("the stand-in's drift", "exact.drift", _STAND_IN),
        (
            "a drift's effect on an observable",
            "self._claim.implied_by(drift)",
            "drift",
            "test_a_circuits_drift_is_counted",
        ),
        (
            "the drifts of earlier steps",
            "np.cumsum([circuit.error",
            "np.array([circuit.error",
            "test_the_drifts_of_earlier_steps_add_up",
        ),
        _removed(
            "the error of the state",
            "4 * self._claim.state.error",
            "test_the_error_of_the_state_is_counted",
        ),
        (
            "the units of the losses",
            "scales * reading.losses",
            "reading.losses",
            "test_the_losses_have_the_units_of_the_observable",
        ),
        (
            "the units of the error",
            "scales * reading.values",
            "reading.values",
            "test_observables_in_a_sector_get_their_true_errors",
        ),
        (
            "the units of the extents",
            "self._scales * self._simulator.extents()",
            "self._simulator.extents()",
            _GAP,
        ),
        (
            "the worst observable",
            "np.argmax(np.sum(by_operator",
            "np.argmin(np.sum(by_operator",
            "test_a_list_is_bounded_by_its_worst_member",
        ),
        (
            "what lies between the nodes",
            "BETWEEN: between",
            "BETWEEN: 0.0",
            "test_each_prover_covers_the_whole_range",
        ),
        ("the evolution's cut", "= cut.of_evolution(budget) +", "=", _CUTS),
        _removed("the circuit's cut", "cut.of_circuit(self._prover.formula, reps, budget)", _CUTS),
        (
            "the sizes of the cut strings",
            "sources.sizes @ by_string",
            "sources.sizes.sign() @ by_string",
            "test_a_cut_has_the_units_of_the_observable",
        ),
        (
            "energies that cross within a range",
            'is OverARange and claim.norm == "energy"',
            "is None",
            _NODES,
        ),
    ],
    "simulated/exact_side.py": [
        (
            "the cut of a tree's loops",
            "is_felt(letters) & simulator.holds(letters)",
            "is_felt(letters)",
            "test_networks_on_other_graphs",
        ),
        (
            "the drifts of earlier stand-ins",
            "np.cumsum([circuit.error",
            "np.array([circuit.error",
            "test_the_drifts_of_earlier_stand_ins_add_up",
        ),
        (
            "qubits whose state is not known",
            "is_idle = ~np.isin(qubits, felt)",
            "is_idle = qubits < 0",
            "test_a_qubit_whose_state_is_not_known_does_not_evolve",
        ),
    ],
    "simulated/stand_in.py": [
        (
            "steps that end at the times wanted",
            "formula if is_stepwise else paced(formula)",
            "paced(formula)",
            "test_a_driven_stand_in_stops_at_the_times_wanted",
        ),
        _removed(
            "the stand-in's own error",
            "rounding.safety * size",
            "test_a_stand_in_owns_to_its_error",
        ),
        ("a driven stand-in's own error", "reps, bound)", "reps, 0.0)", _STAND_IN),
    ],
    "simulated/times.py": [
        (
            "the worst time",
            "np.argmax(np.abs(values) + losses)",
            "np.argmin(np.abs(values) + losses)",
            _LISTED,
        ),
        _removed("the losses at that time", "float(losses[place])", _WEAK_ENTRIES),
        (
            "the listed times",
            "AtListedTimes if claim.listed_times",
            "AtTheEnd if claim.listed_times",
            "test_listed_times_do_not_pay_for_those_in_between",
            _LISTED,
        ),
        (
            "the times within a range",
            "listed_times else OverARange",
            "listed_times else AtTheEnd",
            "test_an_error_that_vanishes_at_the_end_is_caught_on_the_way",
        ),
        (
            "the earlier steps",
            "AfterEachStep if claim.stepwise",
            "AtTheEnd if claim.stepwise",
            "test_a_stepwise_bound_covers_every_step",
        ),
        ("the extent of the error", "self.band.scaled(extent)", "self.band", _GAP),
        _removed("the losses of values at the nodes", "float(losses.max())", _NODES),
        ("the rise of losses between nodes", "stretched(error + lost)", "stretched(error)", _NODES),
        ("stretching a distance", "stretched(error + lost)", "error + lost", _NODES),
        ("stretching it back", "bound = stretched(", "bound = (", _NODES),
    ],
    "simulated/band_limit.py": [
        _removed(
            "the gap from a polynomial",
            "2 * self.gap",
            "test_a_wave_past_the_degree_can_vanish_at_every_node",
        ),
        (
            "a norm's gap at the nodes",
            "self.jitter + self.gap)",
            "self.jitter)",
            "test_a_norm_can_leave_its_polynomial_twice",
        ),
        (
            "a norm's gap between them",
            "self.gap) + self.gap",
            "self.gap)",
            "test_a_norm_can_leave_its_polynomial_twice",
        ),
        ("the size of the gap", "size * self.gap", "self.gap", _GAP),
        (
            "the rise between nodes",
            "/ math.cos(math.pi * degree / (2 * count))",
            "",
            _WAVE,
            "test_the_worst_polynomial_is_bounded_exactly",
        ),
        (
            "the rise of a value between nodes",
            "jitter), overshoot +",
            "jitter),",
            _WAVE,
        ),
        (
            "the Lebesgue constant",
            "lebesgue * (losses",
            "(losses",
            "test_the_worst_polynomial_is_bounded_exactly",
        ),
        ("the two sides of an observable", "rates = 2 * rates", "rates = 1 * rates", _WAVE),
        _halved("the speed of the evolution", "formula.scale * exact", _FASTEST),
        ("the speed of the circuit", "exact, circuit)", "exact, circuit / 2)", _FASTEST),
        ("the speed of a higher degree", "sum(d * np.abs(x)", "sum(np.abs(x)", _FASTEST),
        _removed("the speed of a phase", "coeffs[is_identity].sum()", _FASTEST),
        (
            "the repetitions of a layer",
            "times * speed_and_phase",
            "speed_and_phase",
            "test_every_repetition_adds_to_the_speed",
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
            "schedule_error(formula, steps, self._is_busy)",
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
    "driven/loads.py": [
        _halved("a step of order 1", "(rates @ values) @ (sizes @ values)", _LAST_RESORT),
        _removed("the nested brackets", "(outer_rates * (rates @ values))", _LAST_RESORT),
        _halved(
            "a bracket's factor", "np.minimum(weight * self._loads, self._turns)", _LAST_RESORT
        ),
        ("a drive's slope", "even_on_odd + odd_on_even + nested", "nested", _LAST_RESORT),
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
    "driven/light_cone.py": [
        _halved(
            "the two sides of an observable",
            "2 * size",
            "test_a_cone_that_is_all_there_is_loses_a_factor_of_two_at_most",
        ),
        ("the evolution's cut", "= cut.of_evolution(budget) +", "=", _DRIVEN_CUTS),
        _removed("the circuit's cut", "cut.of_circuit(self.formula, reps, budget)", _DRIVEN_CUTS),
    ],
}

_SIMULATION = {
    "simulator.py": [
        _halved(
            "the speed of a sum",
            "float(np.abs(coeffs).sum())",
            "test_no_state_turns_faster_than_the_speed",
        ),
        ("the extent of a difference", "return 2 * np.array", "return np.array", _EXTENT),
        ("the extent of an operator", "each.one_norm() for", "1.0 for", _EXTENT),
    ],
    "circuit.py": [
        _removed(
            "the rounding of angles",
            "Rounding(self.formula, self.time).angles(self.reps)",
            "test_a_circuits_large_angle_is_rounded",
        ),
        (
            "the distance from what it stands for",
            " + self.excess",
            "",
            "test_a_stand_in_owns_to_its_error",
        ),
        ("that distance, in stages", "0.0 if first else self.excess", "0.0", _STAND_IN),
    ],
    "taylor.py": [
        (
            "a series' defect",
            "total, defect + rounding",
            "total, rounding",
            "test_the_end_of_a_taylor_series_is_counted",
            "test_a_coarse_series_counts_its_defect",
        ),
        (
            "negligible coefficients",
            "fit.distance + dropped",
            "fit.distance",
            "test_a_coarse_series_counts_its_defect",
        ),
        _removed(
            "what the polynomials miss",
            "fit.distance",
            "test_what_the_polynomials_of_a_series_miss_is_counted",
        ),
        _halved(
            "the error of a drive's phase",
            "drive.offset_error",
            "test_the_error_of_a_drives_phase_is_counted",
        ),
        _halved(
            "what leaves a block of H",
            "errors @ np.abs(coeffs).sum(axis=1)",
            "test_both_sides_leak_from_a_sparse_block",
        ),
        (
            "the errors of earlier substeps",
            "error += series_error",
            "error = series_error",
            "test_a_coarse_series_counts_its_defect",
        ),
    ],
    "dense.py": [
        _halved("the error of new factors", "self.error + added", _PRODUCTS),
        ("the error of a later factor", "= self.error + first.error", "= first.error", _PRODUCTS),
        ("the error of an earlier factor", "= self.error + first.error", "= self.error", _PRODUCTS),
        _removed("the error of H's matrix", "(1 + skew) * error", _SOLVER),
        _removed(
            "the eigenvectors' residual",
            "np.linalg.norm(matrix @ vectors - vectors * energies)",
            _SOLVER,
        ),
        ("the residual's growth in time", "abs(time) * self.residual", "self.residual", _SOLVER),
        ("the eigenvectors' skew", "self.residual + self.skew", "self.residual", _SOLVER),
        _halved("the error of an eigenvalue", "self.residual / (1 - self.skew)", _SOLVER),
        (
            "the check of a norm",
            "linalg.cholesky(top * np.eye(size) - gram, check_finite=False)",
            "pass",
            "test_a_norm_does_not_trust_its_eigensolver",
        ),
    ],
    "columns.py": [
        (
            "what each repetition loses",
            "times * product.error(width)",
            "product.error(width)",
            "test_what_a_step_loses_is_lost_at_every_step",
        ),
        ("the worst block", "values.max(axis=0)", "values.min(axis=0)", _BLOCKS),
        ("the sizes of the blocks", ", weights=self.basis.sizes[self.blocks]", "", _BLOCKS),
        (
            "the block that loses most",
            "np.max([each.losses",
            "np.min([each.losses",
            "test_the_block_that_loses_most_counts",
        ),
        ("the phase of H's identity term", "_turned(side, circuit.exact_phase)", "side", _PHASE),
    ],
    "amplitudes.py": [
        _halved(
            "a state's error in a value",
            "error * (2 + error) * operator.one_norm()",
            "test_a_states_error_moves_an_observable",
        ),
        (
            "the circuit's vector",
            "ours.error + exact.error + self",
            "exact.error + self",
            _EITHER_SIDE,
        ),
        (
            "the evolution's vector",
            "ours.error + exact.error + self",
            "ours.error + self",
            _EITHER_SIDE,
        ),
        (
            "the circuit's matrix",
            "ours.error + exact.error + rounding",
            "exact.error + rounding",
            _EITHER_SIDE,
        ),
        (
            "the evolution's matrix",
            "ours.error + exact.error + rounding",
            "ours.error + rounding",
            _EITHER_SIDE,
        ),
        _halved("a matrix's error in an observable", "side.error * (2 + side.error)", _EITHER_SIDE),
    ],
    "energies.py": [
        _removed(
            "the eigenvectors' residual",
            "np.linalg.norm(images - phases * vectors, axis=0).max()",
            "test_poor_eigenvectors_pay_for_their_residual",
        ),
        _halved("the circuit's losses", "period.error", _WEAK_ENERGIES),
        _halved("the losses of H", "levels.energy_error", _WEAK_ENERGIES),
        (
            "the worst energy",
            "np.abs(gaps).max()",
            "np.abs(gaps).min()",
            "test_every_energy_is_within_the_bound",
        ),
    ],
    "bases/blocks.py": [
        _halved(
            "entries that leave a block",
            "abs(weight) * coupling.leak",
            "test_both_sides_leak_from_a_sparse_block",
        ),
    ],
    "bases/conserved.py": [
        ("what leaves a block of H", "whole.noise + whole.leak", "whole.noise", _WEAK_ENTRIES),
    ],
    "bases/planes.py": [
        (
            "what leaves a block of the circuit",
            "coupling.noise + coupling.leak",
            "coupling.noise",
            "test_a_weak_entry_that_only_the_circuit_has_is_counted",
        ),
    ],
    "bases/reach.py": [
        _removed(
            "qubits on which H cancels",
            "sum(1 << qubit for qubit in qubits)",
            "test_blocks_cover_a_qubit_that_only_the_circuit_acts_on",
        ),
        _removed("what leaves a sector", "leaks.sum()", "test_what_leaves_the_sector_is_counted"),
    ],
    "free_fermions/basis.py": [
        (
            "a ring's other parity",
            "2 if chain.is_ring else 1",
            "1",
            "test_a_ring_is_bounded_in_both_parities",
        ),
        _halved(
            "the speed of a rotation",
            "rows.max()",
            "test_no_majorana_operator_turns_faster_than_the_speed",
        ),
    ],
    "free_fermions/simulator.py": [
        (
            "the check of the sign",
            "not self._keeps_its_sign(ours.circuit, budget)",
            "False",
            "test_a_circuit_that_is_minus_the_evolution_is_not_taken_for_it",
        ),
        _halved("the mismatch of the phases", "abs(ours.circuit.phase)", _PHASE),
        (
            "the circuit's rotation",
            "moved += ours.error + exact.error",
            "moved += exact.error",
            _EITHER_SIDE,
        ),
        (
            "the evolution's rotation",
            "moved += ours.error + exact.error",
            "moved += ours.error",
            _EITHER_SIDE,
        ),
        _halved("their effect on the spectral norm", "math.sqrt(size) * moved / 4", _EITHER_SIDE),
        _halved("their effect on the Frobenius norm", "moved / math.sqrt(8)", _EITHER_SIDE),
        _removed(
            "a rotation's error in a value",
            "error * (2 + error)",
            "test_a_states_error_moves_an_observable",
        ),
        _removed(
            "a rotation's error in an observable",
            "e * (2 + e)",
            "test_a_rotations_error_moves_an_observable",
        ),
        (
            "a drive's error in the Frobenius norm",
            "to_frobenius * x.error",
            "x.error",
            "test_a_dropped_field_turns_every_majorana_operator",
        ),
        _halved("the extent of a rotation", "self.basis.size / 2", _EXTENT),
        (
            "stretching",
            "math.asin(distance)",
            "distance",
            "test_a_distance_and_the_norm_of_the_rotations_bound_each_other",
        ),
        (
            "a state that is not a product",
            "subject.operators and state.is_product",
            "subject.operators",
            "test_a_state_that_is_not_a_product_or_an_interacting_observable_is_not_simulated",
        ),
    ],
    "free_fermions/signs.py": [
        (
            "the sign under a drive",
            "return _is_clear_along_the_run(simulator, circuit, budget)",
            "return True",
            "test_a_driven_circuit_that_is_minus_the_evolution_is_not_taken_for_it",
        ),
        ("the angles of all the steps", "count * _step_angle", "_step_angle", _WHOLE_TURN),
        (
            "the path of a step",
            "length = _length(simulator, layers, circuit.tau)",
            "length = 0.0",
            _WHOLE_TURN,
        ),
        _removed("the path of the evolution", "step.span * abs(circuit.tau)", _WHOLE_TURN),
        (
            "the angles on the way",
            "(ours, exact)) > math.pi / 3",
            "(ours, exact)) > math.inf",
            _WHOLE_TURN,
        ),
        _removed("the path of a driven step", "_length(simulator, x, circuit.tau)", _WHOLE_TURN),
        _removed("the path of a drive", "speed * abs(drive.time) * integrals", _WHOLE_TURN),
        ("a loop between two checks", " and loops.max() < _LOOP", "", _WHOLE_TURN),
    ],
    "networks/state.py": [
        _halved(
            "the discarded weight",
            "1.001 * math.sqrt(self._discarded)",
            "test_the_discards_of_one_sweep_are_orthogonal",
        ),
        (
            "discarded parts that add up in line",
            "if any(self._projected >> node & 1 for node in path):",
            "if False:",
            "test_discards_on_the_same_qubits_add_up_in_line",
        ),
        (
            "the discards of earlier bonds",
            "self._discarded += lost",
            "self._discarded = lost",
            "test_the_discards_of_one_sweep_are_orthogonal",
        ),
    ],
    "networks/simulator.py": [
        (
            "the circuit's losses",
            "first.error + second.error",
            "second.error",
            "test_weight_that_a_network_discards_is_counted",
            _DISCARDS_ALL,
        ),
        ("the evolution's losses", "first.error + second.error", "first.error", _DISCARDS_ALL),
        _halved("the losses in a value", "state.error * (2 + state.error)", _DISCARDS_ALL),
        _removed("the mismatch of the phases", "circuit.phase", _PHASE),
    ],
    "pauli_sums.py": [
        (
            "terms dropped in earlier substeps",
            "term, error = start\n",
            "term, error = start.terms, 0.0\n",
            "test_terms_dropped_earlier_still_count",
        ),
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
        ("the circuit's dropped terms", "first.error + second.error", "second.error", _DROPS_ALL),
        ("the evolution's dropped terms", "first.error + second.error", "first.error", _DROPS_ALL),
        (
            "dropped terms in a value",
            "error + rounding",
            "rounding",
            "test_what_propagation_dropped_counts_in_a_value",
        ),
        (
            "the spectral norm of a difference",
            'if self.subject.norm == "spectral":',
            "if False:",
            "test_no_bound_is_below_the_truth[PauliPropagation]",
        ),
    ],
}

_TRANSPILED = "test_the_distance_of_a_changed_circuit_is_bounded_closely"

_SUM = "test_charges_and_weights_that_miss_one_are_counted"
_OTHERS = {
    "_certificates/weighted.py": [
        _halved("the circuits' charges in a sum", "float(sizes @ charges)", _SUM),
        _halved(
            "weights that miss 1", "abs(float(sum(map(Fraction, weights.tolist())) - 1))", _SUM
        ),
        (
            "the sizes of the weights",
            "sizes = np.abs(weights)",
            "sizes = weights",
            "test_a_theorem_adds_their_sizes",
        ),
    ],
    "_certificates/simulated/prover.py": [
        (
            "the losses in a sum",
            "losses = np.abs(weights) @",
            "losses = 0 * np.abs(weights) @",
            "test_the_losses_of_each_simulation_count_by_the_size_of_its_weight",
        ),
    ],
    "_targets/device/pruning.py": [
        (
            "a Z string that a flip has met",
            "if flips or oddly_met:",
            "if flips:",
            "test_the_free_part_of_a_bond_goes_at_both_ends",
        ),
        ("a pruned gate's price", "total += price if", "total += price / 2 if", *_PRUNING),
        _halved("a kept gate's spread", "2 * sines[k] * reach[ids[k]]", *_PRUNING),
        _halved("an observable's reach", "2 * observable.scale * abs(coeff)", *_PRUNING),
    ],
    "_targets/device/fitting.py": [
        (
            "the price in a plan",
            "LEFT_OUT: cut.price",
            "LEFT_OUT: 0",
            "test_an_observable_pays_for_gates_and_a_budget_buys_the_same",
        ),
        (
            "what translation loses",
            "TRANSLATION: rounding",
            "TRANSLATION: 0",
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
    "_certificates/certificate.py": [
        _halved("an added part", "_UPWARD * size", "test_a_slight_change_is_counted", _ONE_ANGLE),
    ],
    "_formulas/repetition.py": [
        _halved("dust left out", "sizes[is_noise].sum()", "test_dust_is_charged"),
        _halved(
            "rotations that nearly cancel",
            "np.abs(totals[is_cancelled]).sum()",
            "test_what_is_left_of_cancelling_rotations_is_charged",
        ),
        _halved("unequal steps", "sequence_distance(num_qubits, copies, sequence)", _ONE_ANGLE),
        (
            "adjusted angles",
            "distance = round_up(np.abs(coeffs - step.coeffs).sum(), step.size)",
            "distance = round_up(np.abs(coeffs - step.coeffs).sum() / 2, step.size)",
            "test_angles_that_are_adjusted_to_the_hamiltonian_are_charged",
        ),
    ],
    "_circuits/splitting.py": [
        (
            "a piece's misfit",
            "phase, misfit + ROUNDING",
            "phase, misfit / 4 + ROUNDING",
            "test_angles_near_a_clifford_angle_are_charged",
        ),
    ],
    "_circuits/blocks.py": [
        ("a block's misfit", "error + misfit", "error", "test_what_a_block_misses_is_charged"),
    ],
    "_circuits/listing.py": [
        _halved(
            "a rotation that is not listed",
            "abs(coeff)",
            "test_a_spare_qubit_that_is_turned_is_charged",
            "test_an_angle_that_does_not_scale_with_the_time_is_charged",
        ),
        (
            "Clifford gates that are left over",
            "tableau.destinations(pieces.num_qubits)",
            "pieces.outputs",
            "test_a_leftover_clifford_gate_is_error",
        ),
        _removed("the Clifford gates' phase", "tableau.phase", "test_energies_see_every_phase"),
    ],
    "_circuits/reading.py": [
        _halved("a constant phase", "abs(constant)", "test_a_range_of_energies_sees_the_phase"),
        _halved("a phase left out", "abs(gaps[0]) + abs(gaps[1])", "test_energies_see_every_phase"),
        _halved("a circuit for no time", "times * mass_of(step)", "test_no_time_or_hardly_any"),
        _halved(
            "strings that are no free fermions",
            "times * mass_of(dropped)",
            "test_strings_that_are_no_free_fermions_are_charged",
        ),
    ],
    "_inputs/observables.py": [
        _halved("a projector's norm", "abs(coeff) / 2", "test_the_norm_bound_is_attained"),
    ],
    "_qiskit/evolver/real_time_evolver.py": [
        _removed(
            "what a transpiler changed",
            "claim.implied_by(output.distance)",
            "test_a_change_is_counted_or_refused",
        ),
    ],
    "_circuits/transpiled/comparing.py": [
        _halved("changed angles", "sequence_distance(width, first.step, second.step)", _TRANSPILED),
        _halved("added gates", "sum(each.error for each in listings)", _TRANSPILED),
        _halved("a changed phase", "abs(math.remainder(gap, math.tau))", _TRANSPILED),
    ],
    "_circuits/transpiled/snapping.py": [
        _removed("a block that is nearly a Clifford gate", "walk.error", _TRANSPILED),
        _halved("a turn past a rotation", "rest @ gate.matrix - gate.matrix @ rest", _TRANSPILED),
    ],
    "_qiskit/evolver/stepwise.py": [
        (
            "values set to zero",
            "certificate.bound + threshold",
            "certificate.bound",
            "test_values_set_to_zero_are_counted",
        ),
    ],
}

_TWO_TERMS = "test_two_terms_nearly_attain_the_leading_term"
_MAJORANT = "test_a_majorant_is_above_each_taylor_coefficient"
_WRONG_ORDER = "test_an_order_that_is_only_claimed_is_not_believed"
_LIGHT = "test_a_light_term_that_makes_all_the_error_is_counted"
_TURNED = "test_a_light_factor_turns_the_heavy_remainder"
_CUT = "test_a_cut_bounds_what_the_light_terms_add"
_DIFFERENCE = "test_the_light_factors_attain_their_turning"
_TURNED_ERROR = "test_a_symmetric_error_is_turned_by_the_light_terms"
_SHORT = "test_angles_that_fall_short_are_counted"

_MANY_TERMS = {
    "leading.py": [
        _halved("the leading term of order 1", "float(brackets.single.sum()) / 2", _TWO_TERMS),
        _halved("that of order 2", "float(brackets.double[rows, choices].sum())", _TWO_TERMS),
        _halved("a bracket within a partner", "reached[g, h] * weights[theta, h]", _TWO_TERMS),
        _removed(
            "a bracket beside it", "later[g] * beside", "test_a_bracket_on_another_qubit_is_counted"
        ),
        _halved(
            "a conjugator's ends", "float(thetas @ spectral.single)", "test_the_ends_are_attained"
        ),
        _removed("the terms of degree 5", "float(higher)", "test_resonant_steps_are_covered"),
    ],
    "majorants.py": [
        _halved("a majorant", "pairs.sum(axis=0)", _MAJORANT),
        _removed("a letter's growth", "_joined(cofactors[:, b], lower, product)[:, -1]", _MAJORANT),
        _removed("the later stretches", "np.abs(later)", _MAJORANT),
    ],
    "order_conditions.py": [_removed("missed order conditions", "_UPWARD * defects", _WRONG_ORDER)],
    "spelled.py": [
        _halved("the heavy terms' majorant", "series * (1 + rounding)", "TestMajorants"),
        _removed("low terms of a wrong order", "float(terms[degree])", "TestOrderConditions"),
    ],
    "stars.py": [
        _removed(
            "the sectors on the way",
            "max(2 * self._most_majoranas - 3, 0)",
            "test_a_mode_is_bounded_on_all_the_sectors_in_reach",
        ),
        _halved("a set's 2-norm", "self._sizes**2", _TWO_TERMS),
    ],
    "light.py": [
        _removed("the light terms", "float(series.light[order])", _LIGHT),
        _halved("half of them", "own / (order + 1)", "test_a_short_step_attains_what_is_added"),
        _removed("their turning of the heavy remainder", "turned / (order + 2)", _TURNED),
        _halved("half of that", "2 * light * float(series.heavy[order])", _DIFFERENCE),
        (
            "a symmetric step's other half",
            "2 * size for power, size in part",
            "size for power, size in part",
            _CUT,
        ),
        _halved("their turning of a symmetric error", "turn * size", _TURNED_ERROR),
        _removed("light terms that a step lacks", "2 * self._mismatch", _SHORT),
    ],
}

_BESIDE_MANY_TERMS = {
    "letter_sums.py": [
        _halved(
            "terms that a step lacks", "dropped_norm(difference.nonzero(), self.claim.norm)", _SHORT
        ),
        _removed("a leak from the sector", "sum(leaks)", "test_a_leak_from_the_sector_is_counted"),
    ],
    "expansion/heavy_cut.py": [
        _removed(
            "a conjugator on light terms",
            "self.light_norm * size",
            "test_a_conjugator_meets_the_light_terms",
        ),
    ],
}

_WORDS = "test_a_word_errs_by_what_was_measured"
_ONE_ROTATION = "test_one_rotation_attains_the_synthesis_error"
_ADDERS = "test_adders_keep_the_product_and_return_the_ancillas"
_EQUALISED = "test_angles_that_are_made_equal_are_charged"
_FIELD = "test_only_a_conserved_field_is_applied_once"

_CLIFFORD_T = {
    "_targets/clifford_t/words.py": [
        _halved("a word's error", "float(norm.abs_upper())", _WORDS),
        ("the larger singular value", "total + gap", "total", "test_a_wrong_phase_is_measured_too"),
        ("the phase of an inverse", "-self.eighths", "self.eighths", _WORDS),
    ],
    "_targets/clifford_t/program.py": [
        (
            "the repeats of a word",
            "count * words[angle].error",
            "words[angle].error",
            "test_the_errors_of_many_rotations_add_up",
        ),
        _removed("merging and equalising", "times * distance", _EQUALISED),
        _removed("the identity term", "2 * formula.offset * time", "test_controls_keep_the_phase"),
    ],
    "_targets/clifford_t/hamming.py": [
        _removed("the constant of a weight", "self._constant * self._angle", _ADDERS),
        ("undoing the adders", "phase, *undoing", "phase", _ADDERS),
    ],
    "_targets/clifford_t/fields.py": [
        (
            "a field that is not conserved",
            "not any(map(math.fsum, commutator.values()))",
            "True",
            _FIELD,
        ),
        ("a field that is not uniform", "np.ptp(fields[-1].coeffs)", "False", _FIELD),
    ],
    "_targets/clifford_t/fitting.py": [
        _halved("rotation synthesis", "program.error(words)", _ONE_ROTATION),
        (
            "what synthesis does to an observable",
            "self._claim.implied_by(size) for",
            "size for",
            "test_an_observable_feels_twice_its_norm_times_the_synthesis_error",
        ),
    ],
    "_targets/clifford_t/circuits.py": [
        _removed("the words' phases", "times * phase", "test_controls_keep_the_phase"),
    ],
}

_LETTER = "test_the_evolution_of_a_letter_counts_all_that_it_loses"
_SERIES_END = "test_a_series_that_ends_early_counts_its_next_term"
_TRUNCATION = "test_one_truncation_attains_its_loss"
_SITE = "test_a_sites_norms_cover_those_of_its_operators"
_FEEDBACK = "test_large_sites_widen_the_sum_of_their_own_parts"
_WRONG_PHASE = "test_a_wrong_global_phase_counts_unless_the_claim_is_up_to_one"
_SHALLOW = {
    "trains.py": [
        _halved("from Frobenius to spectral", "SAFETY * 2 ** (sites / 2) * frobenius", _TRUNCATION),
        _halved(
            "a truncation", "_length(matrix - self._product(isometry, rest, tails))", _TRUNCATION
        ),
        ("a dropped end", "self._lose(size)", "pass", _LETTER),
    ],
    "evolving.py": [("the end of a series", ".plus(term.loss).plus(size)", "", _SERIES_END)],
    "sites.py": [
        _removed("strings past the window", "float(np.linalg.norm(strings))", _SITE),
        _halved("a site's own part", "_times_letter(letter, windows[letter].matrix)", _SITE),
    ],
    "prover.py": [
        _removed("the feedback of the sites", "summed(moved, nothing)", _FEEDBACK),
        _removed("the phase on a state", "proof.total", _WRONG_PHASE),
    ],
}

MUTATIONS = [
    Mutation(folder + path, name, old, new, tuple(tests))
    for folder, files in [
        ("_algebra/pauli/norms/", _NORMS),
        ("_certificates/", _CERTIFICATES),
        ("_certificates/many_terms/", _MANY_TERMS),
        ("_certificates/", _BESIDE_MANY_TERMS),
        ("_certificates/shallow/", _SHALLOW),
        ("_simulation/", _SIMULATION),
        ("", _OTHERS),
        ("", _CLIFFORD_T),
    ]
    for path, rows in files.items()
    for name, old, new, *tests in rows
]

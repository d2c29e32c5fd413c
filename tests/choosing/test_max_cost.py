import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch import plan_evolution
from qiskit_bch._judges.affording import most_steps
from tests.devices.laid_out import line
from tests.models import ising
from tests.oracles import distance


def test_a_budget_buys_at_least_the_plan_of_that_cost():
    plan = plan_evolution(ising(3), 2, 1e-3)
    within = plan_evolution(ising(3), 2, max_cost=plan.cost)
    assert distance(within.circuit(), ising(3), 2) <= within.bound <= plan.bound
    assert within.circuit().count_ops()["cx"] == within.cost <= plan.cost
    assert within.bound == min(row.bound for row in within.candidates if row.proved)


def test_a_generous_budget_is_not_spent_on_rounding():
    plan = plan_evolution(ising(3), 1, max_cost=10**12)
    assert plan.bound < 1e-11
    assert plan.cost < 10_000


def test_a_trivial_bound_is_called_so():
    plan = plan_evolution(ising(12, longitudinal=0.5), 30, max_cost=22)
    assert plan.bound == 2
    assert "trivial" in str(plan)


@pytest.mark.parametrize(("backend", "cost"), [(None, 4), (line(3, ("rzz", "rz", "sx")), 2)])
def test_if_nothing_fits_the_error_gives_the_cheapest_cost(backend, cost):
    with pytest.raises(ValueError, match=f"max_cost={cost - 1} is too small.* a cost of {cost} "):
        plan_evolution(ising(3), 1, max_cost=cost - 1, backend=backend)


@given(st.integers(0, 10**6), st.integers(0, 50), st.integers(0, 99), st.sampled_from([1, 2]))
def test_most_steps_finds_the_last_that_fits(limit, slope, ends, span):
    def cost_of(steps):
        return ends + slope * (steps + steps % span) + steps**2 // 1000

    steps = most_steps(cost_of, limit, span, 20_000)
    assert steps == 0 or cost_of(steps) <= limit
    assert steps == 20_000 or cost_of(steps + 1) > limit


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one of tolerance and max_cost must be given, got neither"),
        ({"tolerance": 0.1, "max_cost": 10}, "got both"),
        *(({"max_cost": bad}, "whole number") for bad in (-1, 2.5, True, "9", float("inf"))),
    ],
)
def test_bad_goals(options, message):
    with pytest.raises(ValueError, match=message):
        plan_evolution(SparsePauliOp("XZ"), 1, **options)

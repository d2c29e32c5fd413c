import sys

import numpy as np
import pytest
from matplotlib import pyplot
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis, certify, estimate_steps, plot_cost, plot_error
from qiskit_bch._certificates.prove import Certifier
from tests.oracles import true_error

FIELDS, BONDS = ["XII", "IXI", "IIX"], ["ZZI", "IZZ"]
ISING = SparsePauliOp(["III", *FIELDS, *BONDS], [0.3, 0.7, 0.7, 0.7, 1, 1])


@pytest.fixture(autouse=True)
def _off_screen():
    pyplot.switch_backend("agg")
    pyplot.close("all")  # An example that ran earlier in this process may have left a figure open.
    yield
    pyplot.close("all")


def curves(figure):
    return {line.get_label(): list(line.get_ydata()) for line in figure.axes[0].lines}


def test_the_error_plot_shows_certificates_and_true_errors():
    figure = plot_error(ISING, -0.8, [8, 3], formula=ZassenhausSynthesis(2))
    gates = [PauliEvolutionGate(ISING, -0.8, synthesis=ZassenhausSynthesis(2, n)) for n in (3, 8)]
    assert list(figure.axes[0].lines[0].get_xdata()) == [3, 8]
    assert "spectral" in figure.axes[0].get_ylabel()
    assert curves(figure) == {
        "Zassenhaus 2: proved bound": [certify(gate).bound for gate in gates],
        "Zassenhaus 2: on Aer (exact)": pytest.approx([true_error(gate) for gate in gates]),
    }


def test_an_error_from_random_states_is_labelled_a_lower_estimate():
    small = SparsePauliOp(["XI", "ZZ", "IX"])
    wide = small.tensor(SparsePauliOp("I" * 9))
    shown = curves(plot_error(wide, 1.0, [4], formula=LieTrotter(), effort="fast"))
    truth = true_error(PauliEvolutionGate(small, 1.0, synthesis=LieTrotter(reps=4)))
    assert truth / 2 < shown["LieTrotter: on Aer (lower estimate)"][0] <= truth + 1e-12


@pytest.mark.parametrize(
    ("labels", "order", "bond_layers"),
    [
        (["III", *FIELDS, *BONDS], 1, lambda steps: steps),
        (["III", *FIELDS, *BONDS], 4, lambda steps: 5 * steps),
        ([*BONDS, "III", *FIELDS], 2, lambda steps: steps + 1),
        ([*BONDS, *FIELDS], 4, lambda steps: 5 * steps + 1),
    ],
)
def test_stock_formulas_are_counted_with_touching_layers_merged(labels, order, bond_layers):
    hamiltonian, formula, tolerances = SparsePauliOp(labels), SuzukiTrotter(order), [1e-4, 1e-2]
    (costs,) = curves(plot_cost(hamiltonian, 1.0, tolerances, formulas=[formula])).values()
    steps = [estimate_steps(hamiltonian, 1.0, e, formula=formula).steps for e in tolerances]
    assert costs == [2 * len(BONDS) * bond_layers(count) for count in steps]


def test_our_formulas_are_counted_as_their_circuits_are():
    figure = plot_cost(ISING, 1.0, [1e-3], norm="frobenius")
    formula = ZassenhausSynthesis(4, symmetric=True)
    synthesis = estimate_steps(ISING, 1.0, 1e-3, formula=formula, norm="frobenius").synthesis
    circuit = PauliEvolutionGate(ISING, 1.0, synthesis=synthesis).definition
    assert curves(figure)["symmetric Zassenhaus 4"] == [circuit.count_ops()["cx"]]
    assert "frobenius" in figure.axes[0].get_xlabel()


def test_a_tolerance_out_of_reach_leaves_a_gap():
    with pytest.warns(UserWarning, match="tolerance=1e-18"):
        (costs,) = curves(plot_cost(ISING, 1.0, [1e-18, 0.1], formulas=[LieTrotter()])).values()
    assert list(np.isnan(costs)) == [True, False]


def test_plots_use_the_given_axes_and_certify_a_formula_once(monkeypatch):
    made, original = [], Certifier.__init__
    monkeypatch.setattr(Certifier, "__init__", lambda *args: made.append(original(*args)))
    figure = pyplot.figure()
    left, right = figure.subfigures(1, 1).subplots(1, 2)
    assert plot_error(ISING, 1.0, [1, 2, 3], ax=left) is figure
    assert plot_cost(ISING, 1.0, [0.1, 0.01], formulas=[LieTrotter()], ax=right) is figure
    assert (len(left.lines), len(right.lines), len(made)) == (2, 1, 2)
    assert pyplot.get_fignums() == [figure.number]


@pytest.mark.parametrize("plot", [plot_error, plot_cost])
def test_without_matplotlib_the_error_names_the_extra(plot, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        with pytest.raises(ModuleNotFoundError, match=r"qiskit-bch\[plot\]"):
            plot(ISING, 1.0)


@pytest.mark.parametrize(
    ("plot", "options", "cause"),
    [
        (plot_error, {"steps": []}, "steps must not be empty"),
        (plot_error, {"steps": 8}, "steps must be a sequence"),
        (plot_error, {"steps": [0]}, "steps must be an integer"),
        (plot_error, {"steps": [10**9]}, "past the limit"),
        (plot_error, {"hamiltonian": SparsePauliOp("X" * 25)}, "25 qubits"),
        (plot_error, {"ax": "left"}, "ax must be"),
        (plot_cost, {"tolerances": [0]}, "tolerance must be positive"),
        (plot_cost, {"formulas": ["lie"]}, "must be a ProductFormula"),
        (plot_cost, {"norm": "trace"}, "norm must be"),
        (plot_cost, {"hamiltonian": SparseObservable("1X")}, "controlled"),
    ],
)
def test_bad_input_is_refused_and_opens_no_figure(plot, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        plot(**{"hamiltonian": ISING, "time": 1.0} | options)
    assert pyplot.get_fignums() == []


def test_the_error_plot_follows_the_claim():
    claim = {"observable": SparsePauliOp("IZI"), "initial_state": "0+0"}
    figure = plot_error(ISING, 1.0, [2, 4], **claim)
    bounds, errors = (line.get_ydata() for line in figure.axes[0].lines)
    gate = PauliEvolutionGate(ISING, 1.0, synthesis=SuzukiTrotter(2, 4))
    assert bounds[1] == certify(gate, **claim).bound == pytest.approx(errors[1])
    assert figure.axes[0].get_ylabel() == "error of the observable from the initial state"

"""What the planner is asked, and what it knows of each recipe."""

import math
from dataclasses import dataclass, replace

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._forecasts.forecaster import Forecaster
from qiskit_bch._formulas.controlled import under_control
from qiskit_bch._formulas.driven import formula as driven
from qiskit_bch._formulas.formula import Formula, FormulaRecipe
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._judges.affording import most_steps
from qiskit_bch._judges.judges import ByForecast, ByProof, Judge
from qiskit_bch._judges.steps import MAX_STEPS, Unreachable
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._targets.clifford_t.prices import TPrices
from qiskit_bch._targets.costs import Cost, Price, circuit_cost, circuit_price
from qiskit_bch._targets.device.compiler import MAX_ROTATIONS, Compiler
from qiskit_bch._targets.device.fitting import Fit, Fitter
from qiskit_bch._workspace import Workspace

# Rotations. A generous ``max_cost`` buys no more than can be built, or compiled several times.
_BUILDABLE, _COMPILABLE = 2_000_000, 200_000
_DRIVEN_STEPS = 2_000  # Likewise, since a proof writes out each step.
_COMPILING_WORK = 150_000  # For each rotation.


@dataclass(frozen=True)
class Entry:
    """What is known of one recipe. ``steps`` is proved only if there is a ``certificate``.

    Attributes:
        fountain: Whether wide strings collect their parities on one qubit.
        is_favourite: Whether it is to be proved first, whatever is guessed of it.
        guess: What the prover called ``judge`` expects of its error.
        failure: Why it dropped out.
        fit: The circuit that is certified, if there is a device.
    """

    recipe: FormulaRecipe
    fountain: bool = False
    is_favourite: bool = False
    price: Price | None = None
    guess: Guess | None = None
    judge: str = ""
    steps: int | None = None
    cost: Cost | None = None
    certificate: Certificate | None = None
    failure: str | None = None
    fit: Fit | None = None


@dataclass(frozen=True)
class Problem:
    """Every price and every certificate of a plan comes from here.

    Under a ``max_cost`` the ``tolerance`` is infinite. ``controls`` are qubits that control the
    whole evolution. With a device's ``compiler``, a cost is an estimate until it is proved.
    With a ``forecaster``, its forecasts choose the formula and the steps. With ``t_prices``, a
    cost is an estimate of the T count.
    """

    hamiltonian: Hamiltonian
    claim: Claim
    tolerance: float
    measure: str
    max_cost: int | None = None
    controls: tuple[int, ...] = ()
    compiler: Compiler | None = None
    forecaster: Forecaster | None = None
    t_prices: TPrices | None = None

    def with_forecaster(self, workspace: Workspace) -> "Problem":
        dynamics = Dynamics.of_hamiltonian(self.hamiltonian)
        return replace(self, forecaster=Forecaster(dynamics, self.claim, workspace))

    def formula(self, recipe: FormulaRecipe) -> Formula:
        return under_control(recipe.build(self.hamiltonian), self.controls)

    def price(self, formula: Formula, fountain: bool) -> Price:
        if not self.claim.longest_time:  # The synthesis emits nothing.
            return Price(Cost(0, 0), (0.0, 0.0))
        if self.t_prices is not None:
            return self.t_prices.price(formula.static)
        if self.compiler is None:
            return circuit_price(formula.static, fountain, self.measure)
        few, many = formula.kernel.span, 8 * formula.kernel.span
        costs = self.cost(formula, fountain, few), self.cost(formula, fountain, many)
        work = _COMPILING_WORK * rotation_count(formula.static, 2 * few)
        return Price.through((few, many), costs, work)

    def cost(self, formula: Formula, fountain: bool, steps: int, thorough: bool = False) -> Cost:
        """``thorough`` asks every router of a device for its quote."""
        if not self.claim.longest_time:
            return Cost(0, 0)
        if self.t_prices is not None:
            return self.t_prices.cost(formula.static, self.claim.time, steps)
        if self.compiler is None:
            return circuit_cost(formula.static, steps, fountain, self.measure)
        static = formula.static
        rotations = rotation_count(static, steps) * self.compiler.share_kept(static, steps)
        quotes = self.compiler.quotes(static, thorough)
        amount = min(quote.fixed + quote.rate * rotations for quote in quotes)
        return Cost(round(amount), round(rotations))

    def affordable_steps(self, formula: Formula, fountain: bool, limit: float) -> int:
        """Return the most steps that cost at most ``limit``, or 0 if one costs more."""

        def cost_of(steps: int) -> int:
            return self.cost(formula, fountain, steps, thorough=True).amount

        return most_steps(cost_of, int(limit), formula.kernel.span, self.step_limit(formula))

    def step_limit(self, formula: Formula) -> int:
        if self.t_prices is not None and not self.claim.driven:  # A count need not be built.
            return MAX_STEPS if rotation_count(formula, formula.kernel.span) else 1
        if self.max_cost is None:
            rotations = math.inf if self.compiler is None else MAX_ROTATIONS
            driven_steps = driven.MAX_STEPS
        else:
            rotations = _BUILDABLE if self.compiler is None else _COMPILABLE
            driven_steps = _DRIVEN_STEPS
        span = formula.kernel.span
        steps = max(span, rotations * span / max(rotation_count(formula.static, span), 1))
        return int(min(steps, driven_steps if self.claim.driven else MAX_STEPS))

    def cheapest_cost(self, entry: Entry) -> int:
        """Return the real cost of a single step."""
        formula = self.formula(entry.recipe)
        if self.compiler is None:
            return self.cost(formula, entry.fountain, 1).amount
        return self._fitter(ByProof(Certifier(formula, self.claim, provers=()))).least_cost(1)

    def proved(self, entry: Entry, certifier: Certifier, at_most: int) -> Entry:
        """Return the entry with a certificate for up to so many steps. Raises Unreachable."""
        formula, limit = certifier.formula, self.max_cost
        judge: Judge = ByProof(certifier)
        if self.forecaster is not None:
            judge = ByForecast(certifier, self.forecaster)
        if self.compiler is None:
            if limit is None:
                certificate = judge.fewest_steps(self.tolerance, at_most, entry.steps)
            elif at_most:
                certificate = judge.least_error(at_most)
            else:
                raise Unreachable(f"one step of {formula.name} costs over max_cost={limit}")
            cost = self.cost(formula, entry.fountain, certificate.steps)
            return replace(entry, steps=certificate.steps, cost=cost, certificate=certificate)
        fitter = self._fitter(judge)
        if limit is None:
            fit = self._fitted(fitter, at_most)
        else:
            fit = fitter.within_cost(limit, at_most, self.step_limit(formula))
        cost = Cost(fit.compiled.amount(self.measure), fit.compiled.rotations)
        certificate = fit.certificate
        return replace(entry, steps=certificate.steps, cost=cost, certificate=certificate, fit=fit)

    def with_proof(self, entry: Entry, workspace: Workspace) -> Entry:
        """Prove a bound for the very circuit that a forecast chose."""
        assert entry.certificate is not None
        judge = ByProof(Certifier(self.formula(entry.recipe), self.claim, workspace))
        certificate = judge.certificate(entry.certificate.steps)
        if (fit := entry.fit) is not None:
            certificate = self._fitter(judge).fit(certificate, fit.compiled, fit.price).certificate
        return replace(entry, certificate=replace(certificate, forecast=entry.certificate.forecast))

    def with_forecast(self, entry: Entry, workspace: Workspace) -> Entry:
        """Forecast the error of the very circuit that a proof chose."""
        assert entry.certificate is not None
        assert self.forecaster is not None
        formula, steps = self.formula(entry.recipe), entry.certificate.steps
        forecast = self.forecaster.forecast(formula, steps, workspace)
        forecast = forecast._raised_by(entry.fit.price if entry.fit else 0.0)
        return replace(entry, certificate=replace(entry.certificate, forecast=forecast))

    def _fitted(self, fitter: Fitter, at_most: int) -> Fit:
        try:
            return fitter.within_tolerance(self.tolerance, at_most)
        except Unreachable as error:
            if "out of reach" not in str(error):
                raise
            note = f"a circuit for a backend has at most {MAX_ROTATIONS:,} rotations"
            raise Unreachable(f"{error} ({note})") from None

    def _fitter(self, judge: Judge) -> Fitter:
        assert self.compiler is not None
        quotes = self.compiler.quotes(judge.certifier.formula.static, thorough=True)
        return Fitter(judge, self.compiler, [quote.router for quote in quotes])

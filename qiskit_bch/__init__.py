"""Certified Trotter step counts and Zassenhaus-corrected circuits for Qiskit."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Names load on first use: Qiskit imports this package whenever it looks for plugins, and must not
# pay for Numba, SymPy or Aer then.
_HOME_OF = {
    "estimate_steps": "_qiskit.certify",
    "certify": "_qiskit.certify",
    "verify": "_qiskit.verification.verify",
    "ZassenhausSynthesis": "_syntheses.synthesis",
    "plan_evolution": "_qiskit.plan",
    "plan_experiment": "_qiskit.plan_experiment",
    "forecast_noise": "_qiskit.noise",
    "CertifiedEvolution": "_qiskit.transpiler.certified_evolution",
    "CertifiedTrotterQRTE": "_qiskit.evolver.real_time_evolver",
    "exact_pass_manager": "_qiskit.transpiler.exact",
    "commutator": "_algebra.pauli.operators",
    "lie_generators": "_algebra.pauli.operators",
    "free_generators": "_algebra.free",
    "bch_terms": "_series",
    "symmetric_bch_terms": "_series",
    "zassenhaus_terms": "_series",
    "bch_bound": "_series",
    "symmetric_bch_bound": "_series",
    "zassenhaus_bound": "_series",
    "bch_converges": "_series",
    "zassenhaus_converges": "_series",
    "read_hamiltonian": "_frontend.reading",
    "plot_error": "_frontend.plots.error",
    "plot_cost": "_frontend.plots.cost",
    "plot_forecast": "_frontend.plots.forecast",
    "plot_experiment": "_frontend.plots.experiment",
    "Experiment": "_qiskit.experiment",
    "Forecast": "_certificates.forecast",
    "StepEstimate": "_qiskit.results",
    "Plan": "_qiskit.plan",
    "Certificate": "_certificates.certificate",
    "Verification": "_qiskit.verification.verify",
    "LieElement": "_algebra.free.elements",
    "TruncationBound": "_series.polynomial",
}

if TYPE_CHECKING:  # The same names, for editors and type checkers.
    from qiskit_bch._algebra.free import free_generators as free_generators  # noqa: I001
    from qiskit_bch._algebra.free.elements import LieElement as LieElement
    from qiskit_bch._algebra.pauli.operators import (
        commutator as commutator,
        lie_generators as lie_generators,
    )
    from qiskit_bch._certificates.certificate import Certificate as Certificate
    from qiskit_bch._certificates.forecast import Forecast as Forecast
    from qiskit_bch._frontend.plots.cost import plot_cost as plot_cost
    from qiskit_bch._frontend.plots.error import plot_error as plot_error
    from qiskit_bch._frontend.plots.forecast import plot_forecast as plot_forecast
    from qiskit_bch._frontend.reading import read_hamiltonian as read_hamiltonian
    from qiskit_bch._qiskit.certify import certify as certify, estimate_steps as estimate_steps
    from qiskit_bch._qiskit.plan import Plan as Plan, plan_evolution as plan_evolution
    from qiskit_bch._qiskit.evolver.real_time_evolver import (
        CertifiedTrotterQRTE as CertifiedTrotterQRTE,
    )
    from qiskit_bch._frontend.plots.experiment import plot_experiment as plot_experiment
    from qiskit_bch._qiskit.experiment import Experiment as Experiment
    from qiskit_bch._qiskit.noise import forecast_noise as forecast_noise
    from qiskit_bch._qiskit.plan_experiment import plan_experiment as plan_experiment
    from qiskit_bch._qiskit.results import StepEstimate as StepEstimate
    from qiskit_bch._syntheses.synthesis import ZassenhausSynthesis as ZassenhausSynthesis
    from qiskit_bch._qiskit.transpiler.certified_evolution import (
        CertifiedEvolution as CertifiedEvolution,
    )
    from qiskit_bch._qiskit.transpiler.exact import exact_pass_manager as exact_pass_manager
    from qiskit_bch._qiskit.verification.verify import (
        Verification as Verification,
        verify as verify,
    )
    from qiskit_bch._series import (
        bch_bound as bch_bound,
        bch_converges as bch_converges,
        bch_terms as bch_terms,
        symmetric_bch_bound as symmetric_bch_bound,
        symmetric_bch_terms as symmetric_bch_terms,
        zassenhaus_bound as zassenhaus_bound,
        zassenhaus_converges as zassenhaus_converges,
        zassenhaus_terms as zassenhaus_terms,
    )
    from qiskit_bch._series.polynomial import TruncationBound as TruncationBound
else:  # Hidden from type checkers, which would otherwise accept any misspelt name.
    __all__ = list(_HOME_OF)

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

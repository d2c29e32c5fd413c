"""HighLevelSynthesis plugins.

Qiskit imports this module on every run of the transpiler, so the rest of the package is imported
only when a plugin is used.
"""

import inspect
from typing import Any

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from qiskit_bch._qiskit.transpiler.warning import warn_if_approximating


class _EvolutionPlugin(HighLevelSynthesisPlugin):
    def run(
        self,
        high_level_object: Operation,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Synthesise an evolution gate. ``options`` holds Qiskit's own keys as well as ours."""
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        circuit = self._synthesize(high_level_object, options)
        warn_if_approximating(options.get("optimization_level", 0))
        return circuit

    def _synthesize(self, gate: PauliEvolutionGate, options: dict[str, Any]) -> QuantumCircuit:
        raise NotImplementedError


class ZassenhausPlugin(_EvolutionPlugin):
    """``PauliEvolution.zassenhaus``. Its options are the arguments of ``ZassenhausSynthesis``."""

    def _synthesize(self, gate: PauliEvolutionGate, options: dict[str, Any]) -> QuantumCircuit:
        from qiskit_bch._syntheses.synthesis import ZassenhausSynthesis

        known = inspect.signature(ZassenhausSynthesis).parameters
        ours = {name: value for name, value in options.items() if name in known}
        return ZassenhausSynthesis(**ours).synthesize(gate)


class CertifiedPlugin(_EvolutionPlugin):
    """``PauliEvolution.certified``: the plan for each gate, given ``tolerance`` and ``norm``."""

    def _synthesize(self, gate: PauliEvolutionGate, options: dict[str, Any]) -> QuantumCircuit:
        from qiskit_bch._qiskit.plan import plan_evolution

        if "tolerance" not in options:
            raise ValueError(
                "the plugin PauliEvolution.certified needs the option tolerance, "
                'as in HLSConfig(PauliEvolution=[("certified", {"tolerance": 1e-3})])'
            )
        norm = options.get("norm", "spectral")
        return plan_evolution(gate.operator, gate.time, options["tolerance"], norm=norm).circuit()

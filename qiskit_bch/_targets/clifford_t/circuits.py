"""A plan's Clifford and T gates as Qiskit's circuits."""

from collections.abc import Iterable
from functools import cache

from qiskit.circuit import QuantumCircuit

from qiskit_bch._certificates.claim import Claim
from qiskit_bch._display import Row, upward
from qiskit_bch._formulas.controlled import control_frame
from qiskit_bch._formulas.gates.gate import Gate
from qiskit_bch._inputs.states import original_preparation
from qiskit_bch._simulation.states import State
from qiskit_bch._syntheses.controls import Controls
from qiskit_bch._syntheses.synthesis import MAX_GATES, check_size
from qiskit_bch._targets.clifford_t.fitting import TFit
from qiskit_bch._targets.clifford_t.machine import Machine
from qiskit_bch._targets.clifford_t.words import gridsynth, within_a_turn
from qiskit_bch._targets.device.circuits import layout_of


def check_plannable(claim: Claim) -> None:
    """Raise before the search if its winner could not be synthesised."""
    gridsynth()
    if claim.start is not None:
        raise ValueError(
            'cost="t_gates" needs one number as the time: each angle gets its own Clifford and T '
            "gates, so no circuit can hold a symbolic time; plan each time by itself"
        )


class CliffordTCircuit:
    """The gates of ``fit``, for a Hamiltonian on ``num_qubits``, on the backend if there is one."""

    def __init__(
        self, fit: TFit, num_qubits: int, controls: Controls, machine: Machine | None
    ) -> None:
        self._fit, self._num_qubits, self._controls = fit, num_qubits, controls
        self._has_backend = machine is not None
        self._machine = machine or Machine(None, fit.program.width)

    @property
    def rotations(self) -> int:
        return sum(self._fit.program.angles.values())

    @property
    def ancillas(self) -> int:
        return self._fit.program.width - self._num_qubits

    @property
    def synthesis_error(self) -> float:
        return self._fit.synthesis_error

    @property
    def placement(self) -> list[int]:
        """Where H's qubits lie."""
        return list(self._machine.placement[: self._num_qubits])

    def rows(self) -> list[Row]:
        qubits = f"{self._fit.program.width}"
        if self.ancillas:
            qubits += f" ({self._num_qubits}, and ancillas: {self.ancillas})"
        return [
            ("T gates", f"{self._fit.t_gates}"),
            ("rotations", f"{self.rotations} (distinct angles: {len(self._fit.words)})"),
            ("qubits", qubits),
            ("synthesis", f"adds at most {upward(self.synthesis_error)}, which the bound includes"),
        ]

    def circuit(self) -> QuantumCircuit:
        fit, steps = self._fit, self._fit.certificate.steps
        in_words = sum(n * len(fit.words[angle].gates) for angle, n in fit.program.angles.items())
        check_size(max(fit.t_gates, in_words), MAX_GATES, "or more gates", steps)
        before, after = control_frame(self._controls)
        blocks = [(before, 1), *fit.program.blocks(), (after, 1)]
        spelled = cache(self._spelled)

        def parts(gates: list[Gate]) -> Iterable[tuple[QuantumCircuit, int, tuple[int, ...]]]:
            for name, qubits, angles in (part for x in gates for part in self._machine.routed(x)):
                yield *spelled(name, angles), qubits

        size = 0
        for gates, times in blocks:
            for part, _, _ in parts(gates):
                size += times * len(part.data)
                check_size(size, MAX_GATES, "or more gates", steps)
        circuit, eighths = self._empty(), 0
        for gates, times in blocks:
            block = self._empty()
            for part, phase, qubits in parts(gates):
                block.compose(part, qubits, inplace=True)
                eighths += times * phase
            for _ in range(times):
                circuit.compose(block, inplace=True)
        circuit.global_phase = within_a_turn(fit.program.global_phase, eighths)
        if self._has_backend or self.ancillas:
            circuit._layout = layout_of(circuit, self.placement, {})
        return circuit

    def preparation(self, state: State) -> QuantumCircuit:
        """Use Clifford gates if they will do. Other gates are of use only without a backend."""
        circuit = self._empty()
        factors = state.factors if state.is_product and state.factors is not None else ()
        words = [self._machine.preparing(factor) for factor in factors]
        if words and None not in words:
            for place, word in zip(self.placement, words, strict=True):
                for name in word or ():
                    getattr(circuit, name)(place)
            return circuit
        if self._has_backend:
            raise ValueError(
                f"on a Clifford+T backend, preparation needs a label such as '01+r' as the "
                f"initial_state, since others cannot be prepared exactly; got {state.name}"
            )
        return circuit.compose(original_preparation(state))

    def _spelled(self, name: str, angles: tuple[float, ...]) -> tuple[QuantumCircuit, int]:
        """Return a gate in the machine's own gates, and the phase they lack, in units of π/8."""
        if name in ("cx", "cz"):
            circuit = QuantumCircuit(2)
            getattr(circuit, name)(0, 1)
            return circuit, 0
        gates: tuple[str, ...] = (name,)
        eighths = 0
        if angles:
            word = self._fit.words[abs(angles[0])]
            gates, eighths, _ = word if angles[0] >= 0 else word.inverse()
        names, more = self._machine.spelled(gates)
        circuit = QuantumCircuit(1)
        for own in names:
            getattr(circuit, own)(0)
        return circuit, eighths + more

    def _empty(self) -> QuantumCircuit:
        return QuantumCircuit(self._machine.size or self._fit.program.width)

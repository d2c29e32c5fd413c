"""A plan's Clifford and T gates as Qiskit's circuits."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.synthesis import ProductFormula

from qiskit_bch._certificates.claim import Claim
from qiskit_bch._display import Row, upward
from qiskit_bch._formulas.controlled import control_frame
from qiskit_bch._formulas.gates.gate import Gate
from qiskit_bch._inputs.claims import Evolution
from qiskit_bch._inputs.states import original_preparation
from qiskit_bch._simulation.states import State
from qiskit_bch._syntheses.controls import Controls
from qiskit_bch._syntheses.synthesis import MAX_GATES, check_size
from qiskit_bch._targets.clifford_t.machine import Machine
from qiskit_bch._targets.clifford_t.program import Program
from qiskit_bch._targets.clifford_t.words import Word, within_a_turn
from qiskit_bch._targets.device.circuits import layout_data, layout_of
from qiskit_bch._targets.outputs import Output


class Site(NamedTuple):
    """Where the circuits for a Hamiltonian on ``num_qubits`` run."""

    machine: Machine
    num_qubits: int
    controls: Controls
    is_backend: bool

    @property
    def ancillas(self) -> int:
        """How many there are to use."""
        return len(self.machine.placement) - self.num_qubits


class CliffordTCircuit(Output):
    """A program with a word for each angle. They add ``synthesis_error`` to the claim."""

    def __init__(
        self,
        program: Program,
        words: Mapping[float, Word],
        steps: int,
        synthesis_error: float,
        site: Site,
    ) -> None:
        self.program = program
        self.synthesis_error = synthesis_error
        self._words = words
        self._steps = steps
        self._site = site
        self._machine = site.machine

    @property
    def t_gates(self) -> int:
        return self.program.t_gates(self._words)

    @property
    def rotations(self) -> int:
        return sum(self.program.angles.values())

    @property
    def ancillas(self) -> int:
        return self.program.width - self._site.num_qubits

    @property
    def placement(self) -> list[int]:
        """Where H's qubits lie."""
        return list(self._machine.placement[: self._site.num_qubits])

    def cost_rows(self, measure: str, amount: int) -> list[Row]:
        qubits = f"{self.program.width}"
        if self.ancillas:
            qubits += f" ({self._site.num_qubits}, and ancillas: {self.ancillas})"
        return [
            ("T gates", f"{amount}"),
            ("rotations", f"{self.rotations} (distinct angles: {len(self._words)})"),
            ("qubits", qubits),
        ]

    def usage_rows(self, claim: Claim) -> list[Row]:
        added = upward(self.synthesis_error)
        return [("synthesis", f"adds at most {added}, which the bound includes")]

    def data(self) -> dict[str, Any]:
        data = {
            "rotations": self.rotations,
            "ancillas": self.ancillas,
            "synthesis_error": self.synthesis_error,
        }
        if self._site.is_backend:
            return data | layout_data(self.placement, {}, None)
        return data

    def circuit(self, evolution: Evolution, synthesis: ProductFormula) -> QuantumCircuit:
        program = self.program
        in_words = sum(n * len(self._words[angle].gates) for angle, n in program.angles.items())
        check_size(max(self.t_gates, in_words), MAX_GATES, "or more gates", self._steps)
        before, after = control_frame(self._site.controls)
        blocks = [(before, 1), *program.blocks(), (after, 1)]
        spelled = cache(self._spelled)

        def parts(gates: list[Gate]) -> Iterable[tuple[QuantumCircuit, int, tuple[int, ...]]]:
            for name, qubits, angles in (part for x in gates for part in self._machine.routed(x)):
                yield *spelled(name, angles), qubits

        size = 0
        for gates, times in blocks:
            for part, _, _ in parts(gates):
                size += times * len(part.data)
                check_size(size, MAX_GATES, "or more gates", self._steps)
        circuit, eighths = self._empty(), 0
        for gates, times in blocks:
            block = self._empty()
            for part, phase, qubits in parts(gates):
                block.compose(part, qubits, inplace=True)
                eighths += times * phase
            for _ in range(times):
                circuit.compose(block, inplace=True)
        circuit.global_phase = within_a_turn(program.global_phase, eighths)
        if self._site.is_backend or self.ancillas:
            circuit._layout = layout_of(circuit, self.placement, {})
        return circuit

    def preparation(self, state: State, claim: Claim) -> QuantumCircuit:
        """Use Clifford gates if they will do. Other gates are of use only without a backend."""
        circuit = self._empty()
        factors = state.factors if state.is_product and state.factors is not None else ()
        words = [self._machine.preparing(factor) for factor in factors]
        if words and None not in words:
            for place, word in zip(self.placement, words, strict=True):
                for name in word or ():
                    getattr(circuit, name)(place)
            return circuit
        if self._site.is_backend:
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
            word = self._words[abs(angles[0])]
            gates, eighths, _ = word if angles[0] >= 0 else word.inverse()
        names, more = self._machine.spelled(gates)
        circuit = QuantumCircuit(1)
        for own in names:
            getattr(circuit, own)(0)
        return circuit, eighths + more

    def _empty(self) -> QuantumCircuit:
        return QuantumCircuit(self._machine.size or self.program.width)

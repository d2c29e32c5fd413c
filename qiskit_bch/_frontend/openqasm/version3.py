"""The statements of OpenQASM 3 that make a unitary circuit. Any other is refused, with its line."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from openqasm3 import ast
from qiskit.circuit import Barrier, Gate, Instruction, Measure, Parameter, QuantumCircuit, Reset
from qiskit.circuit.library import GlobalPhaseGate

from qiskit_bch._frontend.openqasm import dialects, modifiers, syntax
from qiskit_bch._frontend.openqasm.dialects import Known
from qiskit_bch._frontend.openqasm.values import CONSTANTS, Bits, Scope, Unreadable
from qiskit_bch._inputs.unrolling.gates import HARMLESS_ANNOTATIONS
from qiskit_bch._inputs.unrolling.refusal import Refusal
from qiskit_bch._inputs.unrolling.sizes import check_count

_HARMLESS_PRAGMAS = ("braket result", "braket verbatim")
_PHASE = Known(GlobalPhaseGate, 1, 0)

_Applied = ast.QuantumGate | ast.QuantumPhase


class _Call(NamedTuple):
    operation: Instruction
    qubits: tuple[int, ...]


class _AtLine(ValueError):
    """An error that already names its line."""


def loads(text: str) -> QuantumCircuit:
    """The metadata lists, under ``CAUTIONS``, what Qiskit's importer would read differently."""
    return _Program(syntax.parse(text).statements).circuit()


class _Program:
    def __init__(self, statements: list[Any]) -> None:
        self._cautions: set[str] = set()
        self._globals = Scope(CONSTANTS, self._cautions)
        self._gates = dict(dialects.BUILT_IN)
        has_include = any(isinstance(each, ast.Include) for each in statements)
        self._assumed = dialects.ASSUMED if has_include else dialects.BRAKET
        self._num_qubits = self._size = 0
        self._calls: list[_Call] = []
        self._run(statements, self._globals)

    def circuit(self) -> QuantumCircuit:
        circuit = _circuit_of(self._calls, self._num_qubits)
        circuit.metadata = {dialects.CAUTIONS: sorted(self._cautions)}
        return circuit

    def _run(self, statements: Iterable[Any], scope: Scope) -> None:
        for statement in statements:
            try:
                self._run_one(statement, scope)
            except _AtLine:
                raise
            except (Unreadable, Refusal, ArithmeticError, TypeError, ValueError) as cause:
                raise _AtLine(f"line {statement.span.start_line}: {cause}") from None

    def _run_one(self, node: Any, scope: Scope) -> None:
        _check_annotations(node)
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self._calls += self._calls_of(node, scope, is_counted=True)
            case ast.Include():
                self._include(node.filename)
            case ast.QuantumGateDefinition():
                self._add_gates({node.name.name: self._defined(node)})
            case ast.ForInLoop():
                self._loop(node, scope)
            case ast.Box():
                self._run(node.body, scope.with_names({}))
            case ast.QuantumMeasurementStatement(measure=ast.QuantumMeasurement(qubit=measured)):
                self._on_each(Measure(), scope.qubits(measured))
            case ast.QuantumReset():
                self._on_each(Reset(), scope.qubits(node.qubits))
            case ast.QuantumBarrier():
                named = {q for each in node.qubits for q in scope.qubits(each).numbers}
                qubits = tuple(sorted(named or range(self._num_qubits)))
                self._add(_Call(Barrier(len(qubits)), qubits))
            case ast.DelayInstruction():
                pass
            case ast.Pragma():
                if not node.command.strip().startswith(_HARMLESS_PRAGMAS):
                    raise Unreadable(f"the pragma {node.command[:40]!r} may change what runs")
            case _:
                self._declare(node, scope)

    def _declare(self, node: Any, scope: Scope) -> None:
        match node:
            case ast.QubitDeclaration():
                name, value = node.qubit.name, self._new_qubits(_length(node.size, scope))
            case ast.AliasStatement():
                name, value = node.target.name, scope.bits(node.value)
            case ast.IODeclaration() if node.io_identifier is ast.IOKeyword.input:
                name, value = node.identifier.name, Parameter(node.identifier.name)
            case ast.ClassicalDeclaration() | ast.IODeclaration() if _is_of_bits(node):
                name, value = node.identifier.name, self._new_bits(node, scope)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration():
                name, value = node.identifier.name, _initial_value(node, scope)
            case _:
                raise Unreadable(
                    f"only unitary circuits are read, and this is a {type(node).__name__}"
                )
        if scope is self._globals and name in scope.names:
            raise Unreadable(f"{name} is defined twice")
        scope.names[name] = value

    def _new_qubits(self, length: int | None) -> Bits:
        first = self._num_qubits
        self._num_qubits += 1 if length is None else length
        if self._num_qubits > dialects.MAX_QUBITS:
            raise Unreadable(f"the registers pass the limit of {dialects.MAX_QUBITS:,} qubits")
        return Bits(range(first, self._num_qubits), length is not None)

    def _new_bits(self, node: Any, scope: Scope) -> Bits:
        """Nothing can read a bit, so it matters only that qubits were measured."""
        if isinstance(start := getattr(node, "init_expression", None), ast.QuantumMeasurement):
            self._on_each(Measure(), scope.qubits(start.qubit))
        length = _length(node.type.size, scope)
        return Bits(range(1 if length is None else length), length is not None, is_quantum=False)

    def _include(self, name: str) -> None:
        if name != "stdgates.inc":
            raise Unreadable(f"it includes {name}, and only stdgates.inc is known")
        self._add_gates(dialects.STDGATES)

    def _add_gates(self, gates: dict[str, Known]) -> None:
        if twice := sorted(gates.keys() & self._gates.keys()):
            raise Unreadable(f"the gate {twice[0]} is defined twice")
        self._gates |= gates

    def _defined(self, node: ast.QuantumGateDefinition) -> Known:
        """The body sees the gates and the numbers that are defined by now."""
        angles, qubits = ([each.name for each in names] for names in (node.arguments, node.qubits))
        if len({*angles, *qubits}) < len(angles) + len(qubits):
            raise Unreadable(f"the gate {node.name.name} has two arguments of one name")
        if angles != sorted(angles):
            self._cautions.add("a gate whose angles are not named in alphabetical order")
        numbers = {k: v for k, v in self._globals.names.items() if not isinstance(v, Bits)}
        wires = {name: Bits([place], False) for place, name in enumerate(qubits)}
        outer = Scope(numbers | wires, self._cautions)
        unset = {name: Parameter(name) for name in angles}
        size = self._size_of(node.body, outer.with_names(unset))

        def build(*values: Any) -> Gate:
            scope = outer.with_names(dict(zip(angles, values, strict=True)))
            calls = list(self._calls_in(node.body, scope))
            definition = _circuit_of(calls, len(qubits))
            name = dialects.safe_name(node.name.name)
            gate = Gate(name, len(qubits), list(definition.parameters))
            gate.definition = definition
            return gate

        shared = cache(build)

        def build_once(*values: Any) -> Gate:
            """Qiskit compares expressions only roughly, so only numbers can be a key."""
            return (shared if all(isinstance(v, float) for v in values) else build)(*values)

        return Known(build_once, len(angles), len(qubits), max(size, 1))

    def _size_of(self, body: list[Any], scope: Scope) -> int:
        """Count the gates in a gate's body, and refuse what it must not hold."""
        size = 0
        for node in body:
            _check_annotations(node)
            if isinstance(node, _Applied):
                size += self._known(node).size
            elif isinstance(node, ast.ForInLoop):
                values, before = _values_of(node, scope), size
                for done, value in enumerate(values, 1):
                    inner = scope.with_names({node.identifier.name: value})
                    size += 1 + self._size_of(node.block, inner)
                    check_count((size - before) // done * len(values))
            elif isinstance(node, ast.Box):
                size += self._size_of(node.body, scope)
            elif not isinstance(node, ast.QuantumBarrier | ast.DelayInstruction):
                raise Unreadable("a gate's body holds a statement that is no gate")
        return size

    def _calls_in(self, body: list[Any], scope: Scope) -> Iterator[_Call]:
        for node in body:
            if isinstance(node, _Applied):
                yield from self._calls_of(node, scope)
            elif isinstance(node, ast.ForInLoop):
                for value in _values_of(node, scope):
                    inner = scope.with_names({node.identifier.name: value})
                    yield from self._calls_in(node.block, inner)
            elif isinstance(node, ast.Box):
                yield from self._calls_in(node.body, scope)

    def _known(self, node: _Applied) -> Known:
        if isinstance(node, ast.QuantumPhase):
            return _PHASE
        name = node.name.name
        if name not in self._gates and name in self._assumed:
            self._gates[name] = self._assumed[name]  # From now on it cannot be defined.
        if name not in self._gates:
            raise Unreadable(f"the gate {name} is not defined")
        return self._gates[name]

    def _calls_of(self, node: _Applied, scope: Scope, is_counted: bool = False) -> list[_Call]:
        known = self._known(node)
        arguments = [node.argument] if isinstance(node, ast.QuantumPhase) else node.arguments
        if len(arguments) != known.angles:
            raise Unreadable(f"a gate of {known.angles} angles was given {len(arguments)}")
        places = _broadcast([scope.qubits(each) for each in node.qubits])
        if is_counted:
            self._grow(known.size * len(places))
        gate = known.build(*map(scope.angle, arguments))
        for modifier in reversed(node.modifiers):
            gate = _modified(gate, modifier, scope, len(node.qubits))
        if known is _PHASE and not gate.num_qubits:  # It may name the qubits of its scope.
            return [_Call(gate, ())]
        if gate.num_qubits != len(node.qubits):
            raise Unreadable(f"a gate on {gate.num_qubits} qubits was given {len(node.qubits)}")
        return [_Call(gate, qubits) for qubits in places]

    def _loop(self, node: ast.ForInLoop, scope: Scope) -> None:
        values, before = _values_of(node, scope), self._size
        for done, value in enumerate(values, 1):
            self._run(node.block, scope.with_names({node.identifier.name: value}))
            self._grow(1)
            check_count((self._size - before) // done * len(values))

    def _on_each(self, operation: Instruction, qubits: Bits) -> None:
        for qubit in qubits.numbers:
            self._add(_Call(operation, (qubit,)))

    def _add(self, call: _Call) -> None:
        self._grow(len(call.qubits))
        self._calls.append(call)

    def _grow(self, count: int) -> None:
        self._size += count
        check_count(self._size)


def _check_annotations(node: Any) -> None:
    for annotation in getattr(node, "annotations", ()):
        if annotation.keyword not in HARMLESS_ANNOTATIONS:
            raise Unreadable(f"the annotation @{annotation.keyword} may change what runs")


def _values_of(loop: ast.ForInLoop, scope: Scope) -> Sequence[int]:
    if not isinstance(loop.type, ast.IntType | ast.UintType):
        raise Unreadable("a loop's variable must be an integer")
    return scope.loop_values(loop.set_declaration)


def _is_of_bits(node: ast.ClassicalDeclaration | ast.IODeclaration) -> bool:
    return isinstance(node.type, ast.BitType)


def _length(size: ast.Expression | None, scope: Scope) -> int | None:
    if size is not None and scope.integer(size) < 0:
        raise Unreadable("a register has a negative size")
    return None if size is None else scope.integer(size)


def _initial_value(node: ast.ClassicalDeclaration | ast.ConstantDeclaration, scope: Scope) -> Any:
    """No assignment is read, so a variable keeps this value."""
    kind = node.type
    is_wide = isinstance(kind, ast.FloatType | ast.IntType | ast.UintType) and scope.is_wide(kind)
    if not is_wide or node.init_expression is None:
        raise Unreadable("a variable must be given a value, and be a float[64] or a wide integer")
    if isinstance(kind, ast.FloatType):
        return scope.angle(node.init_expression)
    return scope.integer(node.init_expression)


def _broadcast(operands: list[Bits]) -> list[tuple[int, ...]]:
    lengths = {len(each.numbers) for each in operands if each.is_register} or {1}
    if len(lengths) > 1:
        raise Unreadable("a gate is applied to registers of different sizes")
    places = [
        tuple(each.numbers[k if each.is_register else 0] for each in operands)
        for k in range(lengths.pop())
    ]
    if any(len(set(qubits)) < len(qubits) for qubits in places):
        raise Unreadable("a gate is given one qubit twice")
    return places


def _modified(gate: Gate, modifier: ast.QuantumGateModifier, scope: Scope, width: int) -> Gate:
    kind = modifier.modifier
    if kind is ast.GateModifierName.inv:
        return modifiers.inverted(gate)
    if kind is ast.GateModifierName.pow:
        assert modifier.argument is not None  # The grammar asks for one.
        return modifiers.raised(gate, scope.constant(modifier.argument))
    count = 1 if modifier.argument is None else scope.integer(modifier.argument)
    if not 0 < count <= width:
        raise Unreadable(f"a gate on {width} qubits cannot have {count} controls")
    return modifiers.controlled(gate, count, is_negated=kind is ast.GateModifierName.negctrl)


def _circuit_of(calls: list[_Call], num_qubits: int) -> QuantumCircuit:
    is_measured = any(call.operation.num_clbits for call in calls)
    circuit = QuantumCircuit(num_qubits, num_qubits if is_measured else 0)
    for operation, qubits in calls:
        if isinstance(operation, GlobalPhaseGate):
            circuit.global_phase += operation.params[0]
        else:
            circuit.append(operation, qubits, qubits if operation.num_clbits else (), copy=False)
    return circuit

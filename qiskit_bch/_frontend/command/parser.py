"""The command's flags. Only the standard library is imported, so that help is instant."""

import re
from argparse import (
    Action,
    ArgumentParser,
    ArgumentTypeError,
    Namespace,
    RawDescriptionHelpFormatter,
    _ActionsContainer,
)
from collections.abc import Sequence
from typing import Any, NoReturn

PROGRAM = "qiskit-bch"

_EXAMPLES = {
    "steps": "steps h2.txt --time 1 --tolerance 1e-3",
    "plan": "plan h2.txt --time 1 --tolerance 1e-3 --output circuit.qasm",
    "experiment": "experiment h2.txt --times 0.5 1 2 --observable Z0 --initial-state 0011 "
    "--backend fake_fez",
    "certify": "certify h2.txt --time 1 --circuit circuit.qasm",
    "verify": "verify h2.txt --time 1 --tolerance 1e-3 --formula zassenhaus",
    "series": "series bch --order 4",
}
_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)
STATE_LABEL = re.compile(r"([-+01rl]+)(\.\.\.)?")
# What may follow a flag although it starts with a minus sign.
_VALUES = {
    "--time": _NEGATIVE_NUMBER.match,
    "--times": re.compile(r"-\.?\d.*,").match,
    "--tolerance": _NEGATIVE_NUMBER.match,
    "--initial-state": STATE_LABEL.fullmatch,
    "--observable": re.compile(r"-[ .\dIXYZ]").match,
}
_TOLERANCE_HELP = "the largest error allowed"


class _Parser(ArgumentParser):
    def __init__(self, *, examples: Sequence[str], **options: Any) -> None:
        super().__init__(
            epilog="\n".join(["example:", *(f"  {PROGRAM} {example}" for example in examples)]),
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,  # Or every new flag could break someone's script.
            **options,
        )

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


class _PrintVersion(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version  # Slower to import than all the rest.

        print(PROGRAM, version("qiskit-bch"))
        parser.exit()


def parse(arguments: Sequence[str]) -> Namespace:
    """Return the options, or raise ValueError. ``command`` names the module that runs them."""
    parser = _Parser(
        prog=PROGRAM,
        description="Certified Trotter step counts and circuits for exp(-iHt).",
        examples=list(_EXAMPLES.values()),
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="show the version")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    for name, summary, add_flags in (
        ("steps", "count the steps that are proved to meet a tolerance", _add_steps),
        ("plan", "find the cheapest certified circuit, and save it", _add_plan),
        ("experiment", "plan a curve of values, with the least total error", _add_experiment),
        ("certify", "prove a bound for your own circuit, and say what it evolves", _add_certify),
        ("verify", "measure a circuit's error on Aer; exit with 1 if it is too large", _add_verify),
        ("series", "print a series in two operators, or its truncation bound", _add_series),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(
            name, help=summary, description=description, examples=[_EXAMPLES[name]]
        )
        add_flags(command)
        command.add_argument("--json", action="store_true", help="print JSON, with stable keys")
    options = parser.parse_args(_with_values_attached(arguments))
    if options.command == "verify":
        _check_verify(commands.choices["verify"], options)
    if options.command == "experiment":
        options.times = [time for listed in options.times for time in listed]
    if getattr(options, "initial_state", None) == []:  # argparse swallows the label "--".
        options.initial_state = "--"
    return options


def _add_steps(parser: ArgumentParser) -> None:
    _add_evolution(parser)
    parser.add_argument("--tolerance", type=float, required=True, metavar="E", help=_TOLERANCE_HELP)
    _add_formula(parser)
    _add_claim(parser)
    _add_effort_and_evidence(parser)


def _add_effort(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--effort",
        choices=("fast", "tight", "thorough"),
        default="tight",
        help="the budget of work: about 10 s, a minute, or 20 minutes at most (default: tight)",
    )


def _add_effort_and_evidence(parser: ArgumentParser) -> None:
    _add_effort(parser)
    parser.add_argument(
        "--evidence",
        choices=("proof", "forecast"),
        default="proof",
        help="forecast: go by simulations of small patches, which prove nothing; it needs "
        "--observable and --initial-state (default: proof)",
    )


def _add_plan(parser: ArgumentParser) -> None:
    _add_evolution(parser)
    goal = parser.add_mutually_exclusive_group(required=True)
    goal.add_argument("--tolerance", type=float, metavar="E", help=_TOLERANCE_HELP)
    goal.add_argument(
        "--max-cost", type=_count, metavar="N", help="find the least error within this cost"
    )
    parser.add_argument(
        "--backend", metavar="DEVICE", help="a fake backend's name, or a file of the device's edges"
    )
    _add_claim(parser)
    _add_effort_and_evidence(parser)
    parser.add_argument(
        "--cost",
        choices=("two_qubit_gates", "two_qubit_depth", "rotations", "t_gates"),
        default="two_qubit_gates",
        help="what to minimise; t_gates gives a circuit of Clifford and T gates "
        "(default: two_qubit_gates)",
    )
    parser.add_argument(
        "--ancillas",
        type=int,
        default=0,
        metavar="K",
        help="with --cost t_gates, the most extra qubits to use for saving T gates (default: 0)",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="save the circuit as OpenQASM 3 (.qasm) or QPY (.qpy)",
    )


def _add_experiment(parser: ArgumentParser) -> None:
    _add_file(parser)
    parser.add_argument(
        "--times",
        "--time",
        type=_numbers,
        nargs="+",
        action="extend",
        required=True,
        metavar="T",
        help="the times of the curve, with spaces or commas between them",
    )
    _add_values(parser.add_argument_group("what to measure"), is_required=True)
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="E",
        help="find the shallowest circuits and the fewest shots for this total error",
    )
    parser.add_argument(
        "--backend", metavar="DEVICE", help="a fake backend's name; without one, gates are ideal"
    )
    parser.add_argument("--shots", type=_count, metavar="N", help="for each circuit and basis")
    parser.add_argument("--mitigation", choices=("zne", "pec"), help="what the Estimator will do")
    parser.add_argument(
        "--initial-layout",
        type=_qubits,
        metavar="Q,Q,...",
        help="the device's qubit on which each qubit starts",
    )
    _add_time_parameter(parser)
    _add_effort(parser)
    parser.add_argument(
        "-o", "--output", metavar="PATH", help="save all the circuits as QPY (.qpy)"
    )
    parser.set_defaults(norm="spectral")


def _add_certify(parser: ArgumentParser) -> None:
    _add_evolution(parser)
    parser.add_argument(
        "--circuit", required=True, metavar="PATH", help="the circuit, as QPY or OpenQASM 2 or 3"
    )
    _add_circuit_form(parser)
    _add_claim(parser)
    _add_effort_and_evidence(parser)
    parser.set_defaults(tolerance=None)


def _add_verify(parser: ArgumentParser) -> None:
    _add_evolution(parser)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--tolerance", type=float, metavar="E", help=_TOLERANCE_HELP)
    size.add_argument("--steps", type=_count, metavar="N", help="the number of steps")
    _add_formula(parser)
    _add_claim(parser)
    parser.add_argument(
        "--circuit",
        metavar="PATH",
        help="run this QPY or OpenQASM file in place of the formula's circuit; with none of "
        "--steps, --formula and --order it is held to the tolerance, or else to its own bound",
    )
    _add_circuit_form(parser)


def _add_circuit_form(parser: ArgumentParser) -> None:
    form = parser.add_argument_group("what your own circuit holds")
    form.add_argument(
        "--prepared",
        action="store_true",
        help="it begins by preparing --initial-state, or else a state that is read from its gates",
    )
    form.add_argument(
        "--ancillas",
        type=int,
        default=0,
        metavar="K",
        help="its last K qubits start and end in 0 (default: 0)",
    )
    _add_time_parameter(form)


def _add_time_parameter(group: _ActionsContainer) -> None:
    group.add_argument(
        "--time-parameter",
        metavar="NAME",
        help="H depends on this time, and FILE has lines such as '(1 - t/5) Z0 Z1'",
    )


def _check_verify(parser: ArgumentParser, options: Namespace) -> None:
    has_formula = options.circuit is None or options.formula or options.order
    has_form = options.prepared or options.ancillas or options.time_parameter
    if has_form and (has_formula or options.steps):
        parser.error(
            "--prepared, --ancillas and --time-parameter need --circuit, and none of --steps, "
            "--formula and --order"
        )
    if has_formula and options.tolerance is None and options.steps is None:
        parser.error("one of the arguments --tolerance --steps is required, or --circuit alone")


def _add_series(parser: ArgumentParser) -> None:
    parser.add_argument(
        "series",
        choices=("bch", "symmetric", "zassenhaus"),
        help="log(e^A e^B), log(e^(A/2) e^B e^(A/2)), or e^(A+B) = e^A e^B e^(C_2) e^(C_3) ...",
    )
    parser.add_argument(
        "--order", type=_count, required=True, metavar="N", help="the last degree that is kept"
    )
    parser.add_argument("--bound", action="store_true", help="bound the error of stopping there")
    parser.add_argument(
        "--basis",
        choices=("hall", "lyndon", "right_nested"),
        default="hall",
        help="how commutators are written (default: hall)",
    )
    parser.add_argument("--latex", action="store_true", help="write the formulas in LaTeX")


def _add_evolution(parser: ArgumentParser) -> None:
    _add_file(parser)
    parser.add_argument("--time", type=float, required=True, metavar="T", help="t, of either sign")


def _add_file(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="H as lines of terms, OpenFermion text, JSON, CSV, HDF5 or FCIDUMP",
    )
    reading = parser.add_argument_group("reading the file")
    reading.add_argument("--key", help="the HDF5 dataset or JSON entry that holds H")
    reading.add_argument(
        "--reverse-labels",
        action="store_true",
        help="put the first letter of a dense label or a state on qubit 0, not the last",
    )
    reading.add_argument(
        "--spin-order",
        choices=("interleaved", "blocks"),
        default="interleaved",
        help="for a molecule's integrals: the spins on alternate qubits, or all of one spin first, "
        "as in ffsim (default: interleaved)",
    )


def _add_formula(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--formula",
        choices=("lie", "strang", "suzuki", "zassenhaus", "symmetric-zassenhaus"),
        help="the product formula (default: suzuki)",
    )
    parser.add_argument(
        "--order",
        type=_count,
        metavar="N",
        help="suzuki: 1 (Lie) or even, default 2; zassenhaus: 2 to 6, default 2; "
        "symmetric-zassenhaus: 2 or 4, default 4",
    )


def _add_claim(parser: ArgumentParser) -> None:
    claim = parser.add_argument_group("what to bound (by default, the whole operator)")
    _add_values(claim)
    claim.add_argument(
        "--norm",
        choices=("spectral", "frobenius", "energy"),
        default="spectral",
        help="the worst input state, the root mean square over states, or the eigenvalues of H "
        "in its own units (default: spectral)",
    )


def _add_values(group: _ActionsContainer, is_required: bool = False) -> None:
    group.add_argument(
        "--observable",
        action="append",
        default=[],
        required=is_required,
        metavar="O",
        help="only this observable: a sum such as 'Z0 Z1 + 0.5 X2', or a file; may be repeated",
    )
    group.add_argument(
        "--initial-state",
        required=is_required,
        metavar="STATE",
        help="only from this state: a label such as 01+r, with qubit 0 last; a pattern to repeat, "
        "such as 01...; a QPY or OpenQASM file; or hartree-fock, for an FCIDUMP",
    )


def _numbers(text: str) -> list[float]:
    try:
        return [float(each) for each in text.rstrip(",").split(",")]
    except ValueError:
        raise ArgumentTypeError(f"must be numbers, got {text!r}") from None


def _qubits(text: str) -> list[int]:
    numbers = text.strip("[]").replace(",", " ").split()
    if not all(each.isdecimal() for each in numbers):
        raise ArgumentTypeError(f"must be qubit numbers with commas between them, got {text!r}")
    return [int(each) for each in numbers]


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"must be an integer of at least 1, got {text!r}")
    return int(text)


def _with_values_attached(arguments: Sequence[str]) -> list[str]:
    """Rewrite ``--time -1e-3`` as ``--time=-1e-3``, since argparse takes -1e-3 for a flag."""
    result: list[str] = []
    for argument in arguments:
        if result and result[-1] in _VALUES and _VALUES[result[-1]](argument):
            result[-1] += f"={argument}"
        else:
            result.append(argument)
    return result

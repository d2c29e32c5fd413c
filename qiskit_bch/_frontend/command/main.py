"""Running a subcommand, and turning whatever goes wrong into one line and an exit status."""

import io
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from qiskit_bch._frontend.command.parser import PROGRAM, parse

BOUND_FAILS = 1
BAD_INPUT = 2
INTERNAL_ERROR = 70
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every encoding has ‖.
    try:
        return _run(sys.argv[1:] if arguments is None else arguments)
    except (Exception, KeyboardInterrupt) as error:
        status, message = _diagnosis(error)
        print(f"{PROGRAM}: error: {' '.join(message.split())}", file=sys.stderr)
        return status


def _run(arguments: Sequence[str]) -> int:
    try:
        options = parse(arguments)
    except SystemExit:  # After --help or --version.
        _write("")
        return 0
    # Imported only now, so that help and usage errors do not wait for Qiskit.
    outcome = import_module(f"{__package__}.{options.command}").run(options)
    text = json.dumps(outcome.data, indent=2, allow_nan=False) if options.json else outcome.text
    _write(f"{text}\n")
    return 0 if outcome.holds else BOUND_FAILS


def _write(text: str) -> None:
    try:
        print(text, end="", flush=True)
    except OSError:
        # Python flushes again as it exits, and would report the same failure a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _diagnosis(error: BaseException) -> tuple[int, str]:
    cause: BaseException | None = error
    while cause is not None:  # Compiled code wraps an interrupt in an error of its own.
        if isinstance(cause, KeyboardInterrupt):
            return INTERRUPTED, "interrupted"
        cause = cause.__context__
    if isinstance(error, BrokenPipeError):
        return BROKEN_PIPE, "the output pipe was closed"
    if isinstance(error, OSError) and error.filename:
        return BAD_INPUT, f"{error.filename}: {error.strerror}"
    if isinstance(error, OSError | ValueError):
        return BAD_INPUT, str(error)
    if isinstance(error, MemoryError):
        return BAD_INPUT, "out of memory"
    return INTERNAL_ERROR, f"unexpected {type(error).__name__}: {error}"

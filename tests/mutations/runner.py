"""Running tests against a changed copy of the package. The checkout is never written to."""

import importlib
import os
import re
import shutil
import sys
from collections import defaultdict
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).parents[2]
PACKAGE = "qiskit_bch"
# Imported once, before the runs fork. None of them imports the package.
_LIBRARIES = "numba", "qiskit.synthesis", "scipy.integrate", "scipy.optimize", "hypothesis"


def is_stale(mutation):
    """Whether the text to change, or one of the tests, is not to be found just once."""
    path = ROOT / PACKAGE / mutation.path
    is_found = path.exists() and path.read_text("utf-8").count(mutation.old) == 1
    return not is_found or any(len(_homes()[test.split("[")[0]]) != 1 for test in mutation.tests)


@cache
def _homes():
    """Return the files that define each test."""
    homes = defaultdict(list)
    for path in (ROOT / "tests").rglob("test_*.py"):
        for name in re.findall(r"^(?:def|class) (\w+)", path.read_text("utf-8"), re.MULTILINE):
            homes[name].append(path)
    return homes


def verdicts(mutations):
    """Yield each mutation with whether its tests fail. They must first pass without it."""
    for library in _LIBRARIES:
        importlib.import_module(library)
    with TemporaryDirectory() as scratch:
        # Copies keep their times, so that compiled kernels stay valid in all but a changed file.
        plain = Path(scratch, "plain")
        shutil.copytree(ROOT / PACKAGE, plain / PACKAGE)
        tests = dict.fromkeys(test for mutation in mutations for test in mutation.tests)
        if _fails(plain, tests):
            raise RuntimeError(f"a test fails with no mutation:\n{_log(plain)}")
        for mutation in mutations:
            changed = shutil.copytree(plain, Path(scratch, "changed"))
            path = changed / PACKAGE / mutation.path
            path.write_text(path.read_text("utf-8").replace(mutation.old, mutation.new), "utf-8")
            yield mutation, _fails(changed, mutation.tests)
            shutil.rmtree(changed)


def _fails(copy, tests):
    nodes = [f"{_homes()[test.split('[')[0]][0]}::{test}" for test in tests]
    process = get_context("fork").Process(target=_run, args=(copy, nodes))
    process.start()
    process.join()
    status = process.exitcode
    # A mutation that merely breaks the code shows nothing about the bound.
    is_broken = any(name in _log(copy) for name in ("NameError", "TypeError", "TypingError"))
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED) or is_broken:
        raise RuntimeError(f"the tests could not run:\n{_log(copy)}")
    return status == pytest.ExitCode.TESTS_FAILED


def _log(copy):
    return (copy / "log").read_text("utf-8")


def _run(copy, tests):
    with open(copy / "log", "w") as log:
        os.dup2(log.fileno(), 1)
    os.chdir(ROOT)
    os.environ.pop("NUMBA_CACHE_DIR", None)
    sys.path.insert(0, str(copy))
    if not Path(importlib.import_module(PACKAGE).__file__).is_relative_to(copy):
        sys.exit(pytest.ExitCode.INTERNAL_ERROR)
    threadpool_limits(1)
    options = ["-qx", "--tb=line", "--assert=plain", "-p", "no:cacheprovider"]
    sys.exit(int(pytest.main([*options, *tests], [_NoShrinking()])))


class _NoShrinking:
    """Any failing example will do."""

    def pytest_collection(self):
        from hypothesis import Phase, settings

        phases = Phase.explicit, Phase.generate
        settings.register_profile("unshrunk", settings.default, phases=phases)
        settings.load_profile("unshrunk")

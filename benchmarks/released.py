"""Running a script on this checkout and on a released commit, each in a process of its own."""

import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.measuring import timed

FIRST_RELEASE, LAST_RELEASE = "2ff7698", "e1542f2"
ROOT = Path(__file__).parents[1]


def _git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, capture_output=True).stdout


def released_file(name):
    return _git("show", f"{FIRST_RELEASE}:{name}").decode()


@contextmanager
def both_versions(release):
    """Yield folders that hold the released package and this one, with no cache of any kind."""
    with tempfile.TemporaryDirectory() as scratch:
        released, current = Path(scratch, "released"), Path(scratch, "current")
        with tarfile.open(fileobj=io.BytesIO(_git("archive", release, "qiskit_bch"))) as archive:
            archive.extractall(released, filter="data")
        shutil.copytree(
            ROOT / "qiskit_bch",
            current / "qiskit_bch",
            ignore=shutil.ignore_patterns("__pycache__"),
        )
        for folder in released, current:  # As installing a wheel does.
            compileall.compile_dir(folder, quiet=1)
        yield released, current


def run_script(folder, script, given=None, cache="kernels"):
    """Return what a script prints, and the seconds of its whole process: by the clock, and of CPU.

    It can read ``given`` as JSON from its input. Runs that name one ``cache`` share their kernels.
    """
    settings = {
        "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]),
        "NUMBA_CACHE_DIR": str(folder / cache),
    }
    before = _children_seconds()
    result, seconds = timed(
        subprocess.run,
        [sys.executable, "-c", script],
        input=json.dumps(given),
        cwd=folder,
        env=os.environ | settings,
        check=True,
        capture_output=True,
        text=True,
    )
    return result.stdout, seconds, _children_seconds() - before


def _children_seconds():
    times = os.times()
    return times.children_user + times.children_system


def as_json(hamiltonian):
    return [(label, coeff.real) for label, coeff in hamiltonian.to_list()]

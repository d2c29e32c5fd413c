"""A check for contributors: counts and times, beside the last release's in the same run."""

import json
from functools import partial

from benchmarks.copies import package_copy, run_script
from benchmarks.rows import GROUPS

LAST_RELEASE = "ea266b0"
_MAY_WORSEN = 1.02
# Two small plans go first, unreported, and load the kernels.
_RUN_ROWS = """
import json, sys, time
from benchmarks.rows import GROUPS
from qiskit_bch import plan_evolution
from tests.models import heisenberg, ising, local
group = json.load(sys.stdin)
plan_evolution(heisenberg(34), 1, 1e-3)
plan_evolution(ising(34, longitudinal=0.5), 1, 1e-2, observable=local(34, ("Z", [17])),
               initial_state="0" * 34)
for row in GROUPS[group]():
    start = time.process_time()
    print(json.dumps([row.name, row.figure(), time.process_time() - start]))
"""
# Each job runs in a fresh process, after one that has compiled its kernels. Imports are not timed.
_RUN_JOB = """
import json, sys, time
import qiskit_aer
from benchmarks.inputs.experiments import EXPERIMENTS
from qiskit_bch import estimate_steps, plan_evolution, verify
from qiskit.quantum_info import SparsePauliOp
job = json.load(sys.stdin)
start = time.process_time()
if job in EXPERIMENTS:
    figure = plan_evolution(**EXPERIMENTS[job](), tolerance=1e-2).cost
else:
    n = 100
    terms = [("ZZ", [q, q + 1], 1) for q in range(n - 1)]
    terms += [(axis, [q], field) for axis, field in (("Z", 0.5), ("X", 1)) for q in range(n)]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, n)
    observable = SparsePauliOp.from_sparse_list([("ZZ", [49, 50], 1)], n)
    estimate = estimate_steps(hamiltonian, 1.0, 1e-2, observable=observable, initial_state="0" * n)
    verify(estimate)
    figure = estimate.steps
print(json.dumps([figure, time.process_time() - start]))
"""
# The most that each may take of the release's CPU time.
_TARGETS = {"README": 0.4, "square_ising": 0.7, "bosons": 0.7}


def beside_release(group):
    yield "row", "released", "here", "worse", "released CPU seconds", "here", "ratio"
    with package_copy(LAST_RELEASE) as released, package_copy() as current:
        outputs = [run_script(folder, _RUN_ROWS, group)[0] for folder in (released, current)]
    rows = (map(json.loads, output.splitlines()) for output in outputs)
    for (name, old, old_seconds), (_, new, seconds) in zip(*rows, strict=True):
        worse = "YES" if new > _MAY_WORSEN * old else ""
        times = f"{old_seconds:.1f}", f"{seconds:.1f}", f"{seconds / old_seconds:.2f}"
        yield name, old, new, worse, *times


def speed_beside_release():
    yield "job", "released", "here", "released CPU seconds", "here", "ratio", "target", "met"
    with package_copy(LAST_RELEASE) as released, package_copy() as current:
        for job, target in _TARGETS.items():
            old, old_seconds = _timed_warm(released, job)
            new, seconds = _timed_warm(current, job)
            ratio = seconds / old_seconds
            times = f"{old_seconds:.1f}", f"{seconds:.1f}", f"{ratio:.2f}"
            yield job, old, new, *times, target, "yes" if ratio <= target else "NO"


def _timed_warm(folder, job):
    run_script(folder, _RUN_JOB, job)
    return json.loads(run_script(folder, _RUN_JOB, job)[0])


TABLES = {f"released-{name.replace(' ', '-')}": partial(beside_release, name) for name in GROUPS}
TABLES["released-speed"] = speed_beside_release

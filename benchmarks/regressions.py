"""The manual's counts and their times, beside the last release's in the same run."""

import json
from functools import partial

from benchmarks.released import LAST_RELEASE, both_versions, run_script
from benchmarks.rows import GROUPS

_MAY_WORSEN = 1.02
_PLANS_TIMED = "tfim100, t = 10", "heis100, t = 10", "square_ising", "bosons"
# Two small plans go first, unreported, and load the kernels.
_RUN_ROWS = """
import json, sys, time
from benchmarks.rows import GROUPS
from qiskit_bch import plan_evolution
from tests.models import heisenberg, ising, local
group, names = json.load(sys.stdin)
plan_evolution(heisenberg(34), 1, 1e-3)
plan_evolution(ising(34, longitudinal=0.5), 1, 1e-2, observable=local(34, ("Z", [17])),
               initial_state="0" * 34)
for row in GROUPS[group]():
    if not names or row.name in names:
        start = time.process_time()
        print(json.dumps([row.name, row.figure(), time.process_time() - start]))
"""


def beside_release(group, names=()):
    yield "row", "released", "here", "worse", "released CPU seconds", "here", "ratio"
    with both_versions(LAST_RELEASE) as folders:
        outputs = [run_script(folder, _RUN_ROWS, [group, names])[0] for folder in folders]
    rows = (map(json.loads, output.splitlines()) for output in outputs)
    for (name, old, old_seconds), (_, new, seconds) in zip(*rows, strict=True):
        worse = "YES" if new > _MAY_WORSEN * old else ""
        times = f"{old_seconds:.1f}", f"{seconds:.1f}", f"{seconds / old_seconds:.2f}"
        yield name, old, new, worse, *times


TABLES = {
    "planning": partial(beside_release, "plans", [f"plan: {name}" for name in _PLANS_TIMED]),
    **{f"released-{name.replace(' ', '-')}": partial(beside_release, name) for name in GROUPS},
}

"""Time and peak memory of the exact BCH series of two generators.

Run ``python benchmarks/series.py [DEGREE ...]``. Each row comes from a fresh process, so no table
of brackets is reused. Memory is that process's peak resident size (Linux and macOS).
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from qiskit_bch import bch_terms, free_generators


def measure(degree: int, basis: str) -> str:
    start, start_cpu = time.perf_counter(), time.process_time()
    terms = bch_terms(free_generators("A", "B", basis=basis), degree)
    count = len(terms[-1].coefficients())
    seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
    unit = 1 if sys.platform == "darwin" else 1024
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return f"| {degree} | {basis} | {count:,} | {seconds:.2f} | {cpu:.2f} | {megabytes:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("degrees", nargs="*", type=int, default=[12, 16])
    degrees = parser.parse_args().degrees
    print("| Degree | Basis | Nonzero terms of that degree | Seconds | CPU seconds | Peak MB |")
    print("|---|---|---|---|---|---|")
    with ProcessPoolExecutor(max_workers=1, max_tasks_per_child=1) as pool:
        for degree in degrees:
            for basis in ("hall", "lyndon"):
                print(pool.submit(measure, degree, basis).result(), flush=True)


if __name__ == "__main__":
    main()

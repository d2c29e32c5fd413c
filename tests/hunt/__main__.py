"""Search for a bound below the true error: ``python -m tests.hunt``. See docs/testing.md."""

import argparse
import sys
from contextlib import suppress
from functools import partial
from itertools import count, islice
from multiprocessing import get_context

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from tests.hunt.search import Tally, example, outcomes
from tests.hunt.shrinking import shrunk

_ROUNDS_PER_JOB = 16


def _rounds(seed, jobs):
    """Yield the same rounds in the same order, whatever the number of jobs."""
    numbers = count()
    if jobs == 1:
        threadpool_limits(1)
        yield from map(partial(outcomes, seed), numbers)
    with get_context("spawn").Pool(jobs, threadpool_limits, (1,)) as pool:
        while True:
            yield from pool.imap(partial(outcomes, seed), islice(numbers, _ROUNDS_PER_JOB * jobs))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.hunt", description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000, help="non-trivial bounds to check")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="processes to use")
    arguments = parser.parse_args()
    if arguments.cases < 1 or arguments.jobs < 1:
        parser.error("--cases and --jobs must be at least 1")
    tally = Tally()
    bar = tqdm(total=arguments.cases, unit="case", disable=None)
    with bar, suppress(KeyboardInterrupt):  # Ctrl-C still gives the table so far.
        for found in _rounds(arguments.seed, arguments.jobs):
            for fault in tally.add(found):
                bar.write(example(shrunk(fault)))
            bar.update(min(tally.cases, arguments.cases) - bar.n)
            if tally.cases >= arguments.cases:
                break
    print(tally.table())
    if idle := tally.idle_provers():
        print(f"No bound came from {', '.join(idle)}: try more cases, or draw some that suit")
    return int(bool(tally.faults or idle or tally.cases < arguments.cases))


if __name__ == "__main__":
    sys.exit(main())

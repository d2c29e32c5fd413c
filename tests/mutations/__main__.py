"""Remove each contribution to a bound in turn, and see that a test fails. See docs/testing.md."""

import argparse
import sys

from tests.mutations.runner import is_stale, verdicts
from tests.mutations.table import MUTATIONS


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutations", description=__doc__)
    parser.add_argument("words", nargs="*", help="only those with one of these in a name or path")
    words = parser.parse_args().words or [""]
    chosen = [each for each in MUTATIONS if any(w in f"{each.path}: {each.name}" for w in words)]
    if not chosen:
        parser.error("no mutation has any of those words")
    for each in (stale := list(filter(is_stale, chosen))):
        print(f"STALE      {each.path}: {each.name}", flush=True)
    noticed, fresh = 0, [each for each in chosen if each not in stale]
    for each, fails in verdicts(fresh) if fresh else ():
        noticed += fails
        print(f"{'noticed' if fails else 'UNNOTICED':10} {each.path}: {each.name}", flush=True)
    print(f"{noticed} of {len(chosen)} mutations were noticed")
    return int(noticed < len(chosen))


if __name__ == "__main__":
    sys.exit(main())

"""Play many histories, and print the figures or the story of each that fails."""

import argparse
from collections import Counter
import sys
import time

from .generator import generate
from .verdict import Excuse
from .world import play

_STORIES = 3


def main() -> int:
    """Return 1 if a promise was broken."""
    parser = argparse.ArgumentParser(prog="scripts/histories", description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=3000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--tell", type=int, metavar="SEED", help="print one story")
    arguments = parser.parse_args()
    if arguments.tell is not None:
        print(verdict := play(generate(arguments.tell)))
        return int(verdict.broken is not None)
    if (count := arguments.count) < 1:
        parser.error("the count must be at least 1")

    began, stopped, excused = time.process_time(), 0, 0
    excuses: Counter[Excuse] = Counter()
    broken: dict[str, list[int]] = {}
    for seed in range(arguments.first, arguments.first + count):
        verdict = play(generate(seed))
        stopped += verdict.stops > 0
        excused += bool(verdict.excuses)
        excuses.update(verdict.excuses)
        if verdict.broken:
            if sum(map(len, broken.values())) < _STORIES:
                print(verdict, end="\n\n", flush=True)
            broken.setdefault(str(verdict.broken), []).append(seed)

    print(f"{count} histories in {time.process_time() - began:.0f} s of one core")
    rows = [
        (stopped, "a machine stopped in order before its power went"),
        (sum(map(len, broken.values())), "a promise was broken"),
        (excused, "no good outcome was possible, as:"),
        *((excuses[each], f"  {each.value}") for each in Excuse),
    ]
    for number, words in rows:
        print(f"{number:>7} {number / count:>7.2%}  {words}")
    for words, seeds in sorted(broken.items()):
        print(f"{words}, in {len(seeds)}: {' '.join(map(str, seeds[:12]))}")
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(main())

"""Play outages against protection, and report the harm that they did."""

import argparse
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
import sys

from .enumeration import everything, in_ci
from .exceptions import EXCEPTIONS, OPEN_BREAKS, judge
from .histories import history
from .machines import Harm
from .play import harms_of, play
from .scenario import HOMES, KINDS, Scenario, Step


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/histories", description=__doc__)
    parser.add_argument("--exact", action="store_true", help="skip no quiet time")
    parser.add_argument("--jobs", type=int, help="processes; by default, one to a core")
    commands = parser.add_subparsers(dest="command", required=True)
    random = commands.add_parser("random", help="outages with several faults")
    random.add_argument("count", type=int)
    random.add_argument("--first", type=int, default=0, help="the first seed")
    commands.add_parser("ci", help="the scenarios that the tests play")
    every = commands.add_parser("all", help="every scenario with at most one fault")
    every.add_argument("--kind", action="append", choices=KINDS)
    every.add_argument("--home", action="append", choices=HOMES)
    returns = [step.name.lower() for step in Step]
    every.add_argument("--mains-returns", action="append", choices=returns)
    tell = commands.add_parser("tell", help="one outage, in words")
    tell.add_argument("scenario", type=_scenario, help="its name, or a seed")
    return parser


def _scenario(text: str) -> Scenario:
    try:
        return history(int(text)) if text.isdecimal() else Scenario.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _chosen(options: argparse.Namespace) -> list[Scenario]:
    if options.command == "random":
        return [history(options.first + n) for n in range(options.count)]
    if options.command == "ci":
        return [each for home in HOMES.values() for each in in_ci(home)]
    kinds = [KINDS[name] for name in options.kind or KINDS]
    homes = [HOMES[name] for name in options.home or HOMES]
    returns = options.mains_returns
    return [
        each
        for each in everything(kinds, homes)
        if not returns or each.mains_returns.name.lower() in returns
    ]


def _report_by_harm(results: Sequence[frozenset[Harm]], first_seed: int) -> None:
    worst = [min(harms, key=lambda h: h.value, default=None) for harms in results]
    counts = Counter(worst)
    print(f"{counts[None]:7} no harm")
    for harm in Harm:
        seed = (
            f", such as seed {first_seed + worst.index(harm)}" if counts[harm] else ""
        )
        print(f"{counts[harm]:7} {harm.name}{seed}")


def _report_by_rule(
    scenarios: Sequence[Scenario], results: Sequence[frozenset[Harm]]
) -> int:
    counts, unexplained = judge(zip(scenarios, results, strict=True))
    print(f"{len(results):7} scenarios\n{results.count(frozenset()):7} without harm")
    for title, rules in (("exception", EXCEPTIONS), ("open break", OPEN_BREAKS)):
        for rule in rules:
            print(f"{counts[rule.name]:7} {title}: {rule.name}")
    print(f"{len(unexplained):7} unexplained", *unexplained, sep="\n")
    return 1 if unexplained else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. It fails if an enumerated scenario has an unexplained harm."""
    options = _parser().parse_args(arguments)
    if options.command == "tell":
        print(options.scenario)
        for time, text in play(options.scenario, exact=options.exact).log:
            print(f"{time:7.1f} s  {text}")
        return 0
    scenarios, work = _chosen(options), partial(harms_of, exact=options.exact)
    if options.jobs == 1:
        results = list(map(work, scenarios))
    else:
        with ProcessPoolExecutor(options.jobs) as pool:
            results = list(pool.map(work, scenarios, chunksize=50))
    if options.command == "random":
        _report_by_harm(results, options.first)
        return 0
    return _report_by_rule(scenarios, results)


if __name__ == "__main__":
    sys.exit(main())

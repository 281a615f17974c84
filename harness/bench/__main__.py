"""Measure speed and cost beside NUT, and print a table. All stages take 50 minutes."""

import argparse
import asyncio
import sys

from harness.home_assistant import NEWEST, run_home_assistant

from .rig import PROTOCOLS
from .snmp import DEAD_CARD
from .stages import STAGES


def _print_row(name: str, cells: list[str]) -> None:
    padding = [""] * (len(PROTOCOLS) - len(cells))
    print(f"| {' | '.join([name, *cells, *padding])} |", flush=True)


async def _run(names: list[str]) -> None:
    print(f"==> Starting Home Assistant {NEWEST}", file=sys.stderr)
    async with (
        run_home_assistant(NEWEST, "history:\n") as instance,
        instance.connect() as client,
    ):
        _print_row("Measure", [protocol.title for protocol in PROTOCOLS])
        print("|---" * (1 + len(PROTOCOLS)) + "|")
        for stage in STAGES:
            if not names or stage.__name__ in names:
                print(f"==> {stage.__doc__}", file=sys.stderr)
                for name, cells in (await stage(instance, client)).items():
                    _print_row(name, cells)
        complaints = [c for c in instance.complaints() if DEAD_CARD not in c]
        if complaints:
            sys.exit("".join(["Home Assistant complained:\n", *complaints]))


def main() -> None:
    """Run the stages that the command line names, or all."""
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("stages", nargs="*", choices=[each.__name__ for each in STAGES])
    asyncio.run(_run(parser.parse_args().stages))


if __name__ == "__main__":
    main()

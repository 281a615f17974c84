"""Fuzz the parsers with Atheris, guided by coverage, one target after another."""

import argparse
from importlib import import_module
from pathlib import Path
import re
import subprocess
import sys
from tempfile import TemporaryDirectory

import atheris


def targets():
    """Import them late, as Atheris can only instrument what it sees imported."""
    return import_module(".targets", __package__).TARGETS


def fuzz(name, seconds, corpus):
    """Run one target in this process, which libFuzzer ends."""
    with atheris.instrument_imports(include=["upswire"]):
        target = targets()[name]()
    for number, seed in enumerate(target.seeds):
        Path(corpus, str(number)).write_bytes(seed)
    limits = [f"-max_total_time={seconds}", "-timeout=5", "-rss_limit_mb=1024"]
    atheris.Setup([name, corpus, *limits, "-max_len=4200"], target)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser("scripts/fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help="all, if none is named")
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--corpus", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.corpus:
        fuzz(arguments.targets[0], arguments.seconds, arguments.corpus)
    failed = []
    if unknown := set(arguments.targets) - set(targets()):
        parser.error(f"{unknown.pop()} is none of {', '.join(targets())}")
    for name in arguments.targets or targets():
        with TemporaryDirectory() as corpus:
            flags = [name, f"--corpus={corpus}", f"--seconds={arguments.seconds}"]
            command = [sys.executable, "-m", __package__, *flags]
            run = subprocess.run(command, capture_output=True, check=False)
        log = (run.stdout + run.stderr[-3000:]).decode(errors="replace")
        if run.returncode == 0 and (done := re.search(r"Done (\d+) runs", log)):
            print(f"{name}: no fault in {int(done[1]):,} inputs", flush=True)
        else:
            print(f"{name}: FAILED\n{log}", flush=True)
            failed.append(name)
    sys.exit(f"Faults in {', '.join(failed)}" if failed else 0)


main()

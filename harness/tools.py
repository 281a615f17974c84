"""Find the programs that the harness runs."""

from functools import cache
from pathlib import Path
import subprocess

ROOT = Path(__file__).parents[1]


@cache
def provide(*tool: str) -> Path:
    """Return where a tool of `scripts/provide` is. The first use may install it."""
    command = [str(ROOT / "scripts/provide"), *tool]
    return Path(subprocess.check_output(command, text=True).strip())

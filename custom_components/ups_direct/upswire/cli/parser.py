"""An argument parser that forgives case and spaces, and suggests the nearest word."""

import argparse
from collections.abc import Iterable, Sequence
from importlib import metadata
import json
from pathlib import Path
import re
from typing import Any, NoReturn, override

from ..model import spelling

# Word processors turn two hyphens into a dash.
_FLAG = re.compile(
    r"\s*(--|[\N{EN DASH}\N{EM DASH}]-?)([a-z][\w-]*)\s*(=.*)?",
    re.IGNORECASE | re.DOTALL,
)
_MANIFEST = Path(__file__).parents[2] / "manifest.json"


class UsageError(Exception):
    """The command line does not make sense."""


class Parser(argparse.ArgumentParser):
    """Raises UsageError, and takes no abbreviation: a new flag could break one."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(
            **settings,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        self.add_argument(
            "--version", action=_Version, nargs=0, help="show the version"
        )

    @override
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")

    def reject(self, words: Sequence[str]) -> NoReturn:
        """Complain of words that are left over."""
        typed = next((word for word in words if word.startswith("-")), "")
        flags = [flag for flag in self._option_string_actions if flag.startswith("--")]
        hint = spelling.suggestion(typed.partition("=")[0], flags)
        self.error(f"unrecognized arguments: {' '.join(words)}{hint}")


class _Version(argparse.Action):
    @override
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        # Inside the integration it is no installed package.
        if _MANIFEST.is_file():
            print("upswire", json.loads(_MANIFEST.read_bytes())["version"])
        else:
            print("upswire", metadata.version("upswire"))
        parser.exit()


def tidy(words: Sequence[str]) -> list[str]:
    """Spell each flag as it is declared. Values stay: a password has its case."""
    end = words.index("--") if "--" in words else len(words)
    return [*map(_tidy_flag, words[:end]), *words[end:]]


def _tidy_flag(word: str) -> str:
    if (flag := _FLAG.fullmatch(word)) is None:
        return "-h" if word.strip().lower() == "-h" else word
    return f"--{flag[2].lower().replace('_', '-')}{flag[3] or ''}"


def choose(word: str, choices: Iterable[str]) -> str:
    """Return the choice that a word stands for."""
    known = list(choices)
    if (choice := spelling.match(word, known)) is None:
        hint = spelling.suggestion(word, known)
        raise argparse.ArgumentTypeError(
            f"invalid choice: {word!r}{hint}; choose from {', '.join(known)}"
        )
    return choice

"""Match a word that a person typed with the words that are known."""

from collections.abc import Iterable
from difflib import get_close_matches
import re


def _normalize(word: str) -> str:
    return re.sub(r"[\s_-]+", "_", word.strip()).casefold()


def match(word: str, known: Iterable[str]) -> str | None:
    """Return the known word, whatever the case and whether `-`, `_` or a space."""
    return next((each for each in known if _normalize(each) == _normalize(word)), None)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Return the known word that was probably meant. It is only ever suggested."""
    typed = _normalize(word).strip("_")
    words = {_normalize(each).strip("_"): each for each in known}
    prefixed = [each for each in words if len(typed) > 1 and each.startswith(typed)]
    prefixed = [each for each in prefixed if each.startswith(f"{typed}_")] or prefixed
    close = get_close_matches(
        typed, prefixed or words, n=1, cutoff=0 if prefixed else 0.6
    )
    return words[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a hint to append to an error message, or "" if no word is close."""
    meant = nearest(word, known)
    return "" if meant is None else f" (did you mean {meant}?)"

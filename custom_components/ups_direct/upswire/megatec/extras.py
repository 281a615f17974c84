"""The charge and runtime that some QS units work out themselves."""

from contextlib import suppress

from ..errors import NoAnswerError
from . import codec
from .codec import Extras
from .reader import Reader

_MISSES = 3


class ExtrasPoll:
    """Asks QI for as long as there is hope of an answer."""

    def __init__(self) -> None:
        self.latest: Extras | None = None
        """Outlasts a damaged reply or two, but not a unit that has stopped."""
        self._answered = False
        self._misses = 0

    async def read(self, reader: Reader) -> None:
        """Bring `latest` up to date."""
        if self._misses >= _MISSES and not self._answered:
            return
        self._misses += 1
        with suppress(NoAnswerError):
            if extras := await reader.optional(codec.EXTRAS, self.latest):
                self.latest, self._answered, self._misses = extras, True, 0
        if self._misses >= _MISSES:
            self.latest = None

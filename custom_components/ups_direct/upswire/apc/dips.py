"""Find outages that fell between two polls, in the cause of the last transfer.

Most leave no trace: the cause reads `acceptable_input` after every one of them.
"""

from .codec import Image
from .tables import registers

_BAD_INPUT = range(1, 8)
_ACCEPTABLE_INPUT = 8


class DipDetector:
    """Is shown every status, in order."""

    def __init__(self) -> None:
        self._last: tuple[int, int | None] | None = None
        self._settled: int | None = None
        """The cause that has been read twice running since the status last changed."""

    def see(self, image: Image, *, mains: bool) -> bool:
        """Return whether the input has caused a transfer that no poll saw."""
        word = registers.STATUS.bits(image)
        cause = registers.TRANSFER_CAUSE.integer(image)
        last, self._last = self._last, (word, cause)
        if not mains or last is None or last[0] != word:
            self._settled = None
            return False
        # The cause may run ahead of the status that goes with it, or lag behind.
        if last != self._last:
            return False
        before, self._settled = self._settled, cause
        if before is None or before == cause:
            return False
        if cause == _ACCEPTABLE_INPUT:
            return before not in _BAD_INPUT
        return cause in _BAD_INPUT

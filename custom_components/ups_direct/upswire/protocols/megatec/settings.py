"""The one setting that no status bit shows: whether a QGS unit restarts with mains."""

from ...driver.read_back import store
from ...errors import BadAnswerError, RefusedError
from .channel.reader import Reader
from .codec import qgs
from .codec.replies import Verdict
from .tables.features import AUTOMATIC_RESTART


async def set_restart(reader: Reader, *, on: bool) -> None:
    """Write it, and read it back."""
    name = AUTOMATIC_RESTART.key

    async def write(_attempt: int) -> None:
        if await reader.tell(b"PER" if on else b"PDR") is Verdict.REFUSED:
            raise RefusedError(name=name)

    async def read() -> bool:
        if (value := await reader.optional(qgs.QFLAG, None)) is None:
            raise BadAnswerError(reason="the UPS does not list its options")
        return value

    await store(name, write, read, on)

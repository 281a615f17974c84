"""The few instant commands that a client may be allowed. None touches the power."""

import asyncio
from collections.abc import Awaitable, Callable
import logging
from uuid import uuid4

from ..driver.nut import names
from ..driver.ups import Ups
from ..errors import UpsError
from ..model import commands
from ..model.snapshot import Capabilities

_LOGGER = logging.getLogger(__name__)

DESCRIPTIONS = {
    names.BEEPER_OFF: "Turn the beeper off",
    names.BEEPER_ON: "Turn the beeper on",
    names.MUTE: "Mute the present alarm",
    names.QUICK_TEST: "Start a quick battery test",
}
_MAX_OUTCOMES = 32

type Action = Callable[[Ups], Awaitable[object]]


def offered(has: Capabilities) -> dict[str, Action]:
    """Return what the unit can be told, by NUT's name."""
    found: dict[str, Action] = {}
    beeper = has.settings.get(commands.BEEPER.key)
    if beeper and not beeper.power:
        found[names.BEEPER_OFF] = lambda ups: ups.set(beeper.key, False)
        found[names.BEEPER_ON] = lambda ups: ups.set(beeper.key, True)
    harmless = {c.key for c in has.commands.values() if not (c.power or c.drains)}
    if commands.MUTE.key in harmless:
        found[names.MUTE] = lambda ups: ups.send(commands.MUTE.key)
    if commands.START_TEST.key in harmless:
        found[names.QUICK_TEST] = lambda ups: ups.send(commands.START_TEST.key)
    return found


class CommandRunner:
    """Runs one command at a time, so that clients cannot crowd out the polling."""

    def __init__(self) -> None:
        self.outcomes: dict[str, str] = {}
        """What `GET TRACKING` answers, by ticket."""
        self._task: asyncio.Task[None] | None = None

    def start(self, name: str, action: Action, ups: Ups) -> str | None:
        """Return a ticket, or None while another command runs."""
        if self._task is not None and not self._task.done():
            return None
        if len(self.outcomes) == _MAX_OUTCOMES:
            del self.outcomes[next(iter(self.outcomes))]
        self.outcomes[ticket := str(uuid4())] = "PENDING"
        self._task = asyncio.create_task(self._run(name, action, ups, ticket))
        return ticket

    def cancel(self) -> None:
        """Stop waiting for the unit."""
        if self._task is not None:
            self._task.cancel()

    async def _run(self, name: str, action: Action, ups: Ups, ticket: str) -> None:
        outcome = "ERR FAILED"
        try:
            await action(ups)
            outcome = "SUCCESS"
        except UpsError as error:
            _LOGGER.warning("A client's %s failed: %s", name, error)
        finally:
            self.outcomes[ticket] = outcome

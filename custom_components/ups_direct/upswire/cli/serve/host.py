"""This machine, as protection sees it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ...protection import Cancelled, News, Outcome, PowerLoss, Reason, Report, Started
from . import systemd
from .shell import run_command
from .state import StateFile
from .wording import describe

_EVENTS = {
    Started: "shutdown_started",
    Cancelled: "shutdown_cancelled",
    Report: "shutdown_report",
    PowerLoss: "power_loss",
}


@dataclass(frozen=True, slots=True)
class ShellHost:
    """A host that is stopped by a command, which was checked at the start."""

    shutdown_command: str
    before_command: str
    file: StateFile
    say: Callable[[str, str], None]
    can_stop: bool = True
    actions_missing: bool = False
    has_platform: bool = field(default_factory=systemd.is_present)

    async def platform_is_stopping(self) -> bool:
        """Ask systemd whether the host is going down."""
        return await systemd.says("stopping")

    async def run_actions(self, reason: Reason) -> None:
        """Run the owner's command."""
        await run_command(self.before_command)

    async def stop(self, reason: Reason) -> None:
        """Run the shutdown command."""
        self.say("stopping_host", "Stopping this host.")
        await run_command(self.shutdown_command, outlives=True)

    async def save(self, data: dict[str, Any]) -> None:
        """Write the state."""
        await asyncio.to_thread(self.file.write, data)

    def tell(self, news: News) -> None:
        """Print the news."""
        if isinstance(news, Report) and self.file.was_left_to_hook:
            news = replace(news, armed=Outcome.UNCONFIRMED)
        self.say(_EVENTS[type(news)], describe(news))

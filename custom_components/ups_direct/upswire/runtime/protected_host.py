"""What protection needs of the machine that it runs on."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

from ..protection import News, Reason


class ProtectedHost(Protocol):
    """Home Assistant, or the machine that runs `upswire serve`."""

    @property
    def can_stop(self) -> bool:
        """Whether there is a way to stop it."""

    @property
    def actions_missing(self) -> bool:
        """Whether one of the steps that it was given could not run."""

    @property
    def has_platform(self) -> bool:
        """Whether the Supervisor or systemd runs the program."""

    async def platform_is_stopping(self) -> bool:
        """Ask that platform whether the host is going down. It never raises."""

    async def run_actions(self, reason: Reason) -> None:
        """Run the owner's actions."""

    async def stop(self, reason: Reason) -> None:
        """Tell the host to stop, or raise."""

    async def save(self, data: dict[str, Any]) -> None:
        """Store JSON, to be given to the next `Protector`, or raise."""

    def tell(self, news: News) -> None:
        """Let the owner know."""


class Followers(Protocol):
    """The other machines that follow the UPS."""

    forced: bool

    @property
    def clients(self) -> Sequence[str]:
        """The addresses that are logged in."""

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Call `listener` when they change. Return how to stop."""


def read_boot_id() -> str:
    """Return what tells this boot from the next, where Linux says. This blocks."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
    except OSError:
        return ""

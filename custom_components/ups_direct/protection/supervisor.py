"""What the Supervisor can tell about a shutdown of the host."""

import asyncio

from aiohasupervisor import (
    SupervisorBadRequestError,
    SupervisorError,
    SupervisorTimeoutError,
)

from homeassistant.components.hassio import get_supervisor_client
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.helpers.hassio import is_hassio

HOST_SHUTDOWN = "hassio.host_shutdown"

_ANSWER_SECONDS = 3.0
"""Home Assistant's stop waits for the answer."""


def _names_shutdown(error: BaseException | None) -> bool:
    """While it stops the host, it refuses every request and names its state."""
    return isinstance(error, SupervisorBadRequestError) and (
        "state: shutdown" in str(error).lower()
    )


def has_accepted(error: Exception) -> bool:
    """Whether the host is going down although `hassio.host_shutdown` has raised this.

    Before Home Assistant OS 18 the Supervisor answers only when all has stopped, and
    Home Assistant waits 10 s for that.
    """
    cause = error.__cause__
    return isinstance(cause, SupervisorTimeoutError) or _names_shutdown(cause)


async def async_is_stopping(hass: HomeAssistant) -> bool | None:
    """Ask whether it is stopping the host. Return None if nothing answers."""
    # In its last stage, Home Assistant has closed its HTTP client.
    if not is_hassio(hass) or hass.state is CoreState.not_running:
        return None
    try:
        async with asyncio.timeout(_ANSWER_SECONDS):
            await get_supervisor_client(hass).supervisor.ping()
    except (SupervisorError, TimeoutError) as error:
        return _names_shutdown(error) or None
    return False

"""Turn switches off for the rest of an outage, and on again after it.

What was turned off is stored, and comes back whenever the UPS is seen to have mains.
No event has to be heard for that, so a restart or a late UPS loses nothing.
"""

import asyncio
from collections.abc import Iterable

from homeassistant.const import (
    ATTR_ENTITY_ID,
    SERVICE_TURN_OFF,
    SERVICE_TURN_ON,
    STATE_OFF,
    STATE_ON,
)
from homeassistant.core import Context, HomeAssistant, callback, split_entity_id
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, LOGGER
from ..coordinator import UpsCoordinator
from ..helpers.store import TextStore
from ..journal.events import has_mains
from ..journal.journal import SIGNAL_UPDATE

SHEDDER: HassKey["Shedder"] = HassKey(f"{DOMAIN}_shedder")

_GIVE_UP_SECONDS = 30 * 60
"""How long a switch may take to return. Days later, nobody expects it to come on."""
_SWITCHING_TIMEOUT_SECONDS = 30
_POLL_SECONDS = 0.5
_RETRY_SECONDS = 30


async def async_setup_shedding(hass: HomeAssistant) -> None:
    """Take up what an earlier run has turned off."""
    store = TextStore(hass, "shed_load")
    await store.async_load()
    hass.data[SHEDDER] = shedder = Shedder(hass, store)
    async_dispatcher_connect(hass, SIGNAL_UPDATE, shedder.async_check)


def _on_mains(source: UpsCoordinator) -> bool:
    return source.last_update_success and has_mains(source.data) is True


class Shedder:
    """Keeps, for each switch that is off, the entry of the UPS that it waits for."""

    def __init__(self, hass: HomeAssistant, store: TextStore) -> None:
        self._hass = hass
        self._store = store
        self._tasks: dict[str, asyncio.Task[None]] = {}
        """The latest switching of each entity."""

    async def async_shed(
        self, source: UpsCoordinator, switches: Iterable[str], context: Context
    ) -> None:
        """Turn off those that are on. On mains, do nothing."""
        running = [s for s in set(switches) if self._hass.states.is_state(s, STATE_ON)]
        if _on_mains(source) or not running:
            return
        entry = source.config_entry
        self._store.data |= dict.fromkeys(running, entry.entry_id)
        saved = self._hass.async_create_task(self._store.async_save())

        async def turn_off(entity_id: str) -> None:
            await asyncio.shield(saved)
            await self._async_switch(entity_id, SERVICE_TURN_OFF, context)

        tasks = {s: self._hass.async_create_task(turn_off(s)) for s in running}
        for entity_id in tasks.keys() & self._tasks.keys():
            self._tasks[entity_id].cancel()
        self._tasks |= tasks
        for task in tasks.values():
            # Mains may be back already, and the UPS have nothing new to tell.
            task.add_done_callback(lambda _: self.async_check(source))
        await asyncio.wait(tasks.values())

    @callback
    def async_check(self, source: UpsCoordinator) -> None:
        """Begin to turn on what waits for this UPS, if it has mains."""
        entry = source.config_entry
        for entity_id, entry_id in list(self._store.data.items()):
            busy = (task := self._tasks.get(entity_id)) and not task.done()
            if entry_id == entry.entry_id and not busy and _on_mains(source):
                self._tasks[entity_id] = entry.async_create_background_task(
                    self._hass,
                    self._async_restore(source, entity_id),
                    f"{DOMAIN} restore {entity_id}",
                )

    async def _async_restore(self, source: UpsCoordinator, entity_id: str) -> None:
        now = self._hass.loop.time
        deadline = now() + _GIVE_UP_SECONDS
        while now() < deadline:
            if not _on_mains(source):
                return
            state = self._hass.states.get(entity_id)
            if state is None or state.state not in (STATE_ON, STATE_OFF):
                await asyncio.sleep(_POLL_SECONDS)
            elif await self._async_switch(entity_id, SERVICE_TURN_ON):
                break
            else:
                await asyncio.sleep(_RETRY_SECONDS)
        else:
            LOGGER.warning(
                "%s stays off: it did not answer after the outage", entity_id
            )
        del self._store.data[entity_id]
        self._store.async_schedule_save()

    async def _async_switch(
        self, entity_id: str, action: str, context: Context | None = None
    ) -> bool:
        """Work one switch, so that one which fails or hangs holds up no other."""
        try:
            async with asyncio.timeout(_SWITCHING_TIMEOUT_SECONDS):
                await self._hass.services.async_call(
                    split_entity_id(entity_id)[0],
                    action,
                    {ATTR_ENTITY_ID: entity_id},
                    blocking=True,
                    context=context,
                )
        except Exception as error:  # noqa: BLE001 - another integration's, of any kind
            LOGGER.warning("%s of %s failed: %r", action, entity_id, error)
            return False
        return True

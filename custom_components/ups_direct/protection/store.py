"""The file of protection's state."""

from typing import Any, override

from homeassistant.core import CoreState, HomeAssistant
from homeassistant.helpers.storage import Store
from homeassistant.util.file import WriteError

from ..const import DOMAIN


class ProtectionStore(Store[dict[str, Any]]):
    """A store whose `async_save` has written when it returns, or else raises.

    `Store` only logs a write that fails. It also puts writes off while Home Assistant
    stops, and Docker may kill it before they are made.
    """

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        # The data names its own format, so this version stays.
        super().__init__(hass, 1, f"{DOMAIN}.{entry_id}.protection", atomic_writes=True)
        self._write_error: WriteError | None = None

    @override
    async def async_save(self, data: dict[str, Any]) -> None:
        """Write the file now."""
        self._write_error = None
        await super().async_save(data)
        if self.hass.state is CoreState.stopping:
            await self._async_handle_write_data()  # type: ignore[no-untyped-call]
        if self._write_error is not None:
            raise self._write_error

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        try:
            await super()._async_write_data(data)
        except WriteError as error:
            self._write_error = error

"""What notifications and repairs may know of an entry's protection."""

from typing import Protocol

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..upswire.protection import Outlook
from ..upswire.runtime.protector import Protector
from .store import ProtectionStore


class ProtectionView(Protocol):
    """The part of `Protection` that they read."""

    hass: HomeAssistant
    entry: ConfigEntry
    protector: Protector
    outlook: Outlook
    store: ProtectionStore
    store_is_later: bool

    @property
    def limiting_notices(self) -> list[str]:
        """The keys of what the driver reports that hinders protection."""

    def async_missing(self) -> list[str]:
        """Return what the actions name that does not exist, or why they are invalid."""

"""Put our blueprints where the automation editor finds them, and keep them current."""

from hashlib import sha256
from pathlib import Path

from homeassistant.components import automation
from homeassistant.components.automation.helpers import async_get_blueprints
from homeassistant.const import SERVICE_RELOAD
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_when_setup
from homeassistant.util.file import write_utf8_file

from ..const import DOMAIN, LOGGER
from ..helpers.store import TextStore

SOURCE = Path(__file__).parents[1] / "blueprints"

# Owners copied those of 1.0.0 by hand, so no store knows them.
_COPIED_BY_HAND = {
    "bf821173b0ae1bb2d5348d4576986ab1",  # monthly_test
    "b3fac4ad5dbc80570922fa3d51f2bf2d",  # outage_notification
    "a2aece3b2f8a8fe23695f8c896c1e26e",  # shed_load
}


async def async_install_blueprints(hass: HomeAssistant) -> None:
    """Add the new ones and update the unchanged. What the owner did to one stays."""
    store = TextStore(hass, "blueprints")
    await store.async_load()
    before = dict(store.data)
    blueprints = async_get_blueprints(hass)
    written: list[str] = []
    try:
        # Home Assistant adds its own examples only while the folder does not exist.
        await blueprints.async_populate()
        await hass.async_add_executor_job(
            _install, blueprints.blueprint_folder / DOMAIN, store.data, written
        )
    except (OSError, HomeAssistantError) as error:
        LOGGER.warning("The blueprints could not be installed: %s", error)
    if store.data != before:
        await store.async_save()
    if not written:
        return
    await blueprints.async_reset_cache()

    async def reload_users(hass: HomeAssistant, component: str) -> None:
        paths = (f"{DOMAIN}/{name}" for name in written)
        if any(automation.automations_with_blueprint(hass, path) for path in paths):
            await hass.services.async_call(component, SERVICE_RELOAD, blocking=True)

    async_when_setup(hass, automation.DOMAIN, reload_users)


def _fingerprint(path: Path) -> str:
    """Tell contents apart, but not what saving on Windows does to them."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    return sha256(text.strip().encode()).hexdigest()[:32]


def _install(folder: Path, installed: dict[str, str], written: list[str]) -> None:
    """Note each fingerprint in `installed`, and each name that changed in `written`."""
    for source in sorted(SOURCE.glob("*.yaml")):
        name, current = source.name, _fingerprint(source)
        copy = folder / name
        found = _fingerprint(copy) if copy.is_file() else None
        # With no copy and no record both are None: it has never been installed.
        untouched = found == installed.get(name) or found in _COPIED_BY_HAND
        if untouched and found != current and not copy.is_symlink():
            folder.mkdir(parents=True, exist_ok=True)
            write_utf8_file(str(copy), source.read_text(encoding="utf-8"))
            written.append(name)
        if untouched or found == current or name not in installed:
            installed[name] = current

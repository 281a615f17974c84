"""A UPS as a device, and each module of a parallel system as its child."""

from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN
from ..coordinator import UpsCoordinator
from ..upswire import Identity, Ups


def units(coordinator: UpsCoordinator) -> dict[int | None, Ups]:
    """Return the UPS itself under None, and its modules by number."""
    driver = coordinator.driver
    return {None: driver, **driver.sub_units}  # type: ignore[dict-item]


def unit_id(coordinator: UpsCoordinator, module: int | None) -> str:
    """Return an id that outlives a change of port: many units have no serial number."""
    entry_id = coordinator.config_entry.entry_id
    return entry_id if module is None else f"{entry_id}_module_{module}"


def find_ups(coordinator: UpsCoordinator, device: dr.AnyDeviceEntry) -> Ups | None:
    """Return the unit that a device stands for, if it is still there."""
    for module, ups in units(coordinator).items():
        if (DOMAIN, unit_id(coordinator, module)) in device.identifiers:
            return ups
    return None


@callback
def async_device_id(coordinator: UpsCoordinator) -> str:
    """Return the registry's id for the UPS itself."""
    return dr.async_get_device_id_by_identifier(
        coordinator.hass,
        (DOMAIN, unit_id(coordinator, None)),
        config_entry_id=coordinator.config_entry.entry_id,
    )


@callback
def async_device_info(
    coordinator: UpsCoordinator, module: int | None
) -> dr.DeviceInfo | dr.ChildDeviceInfo:
    """Return what ties an entity to its device."""
    identifiers = {(DOMAIN, unit_id(coordinator, module))}
    if module is None:
        return dr.DeviceInfo(identifiers=identifiers)
    return dr.ChildDeviceInfo(
        identifiers=identifiers,
        parent_device_id=async_device_id(coordinator),
        translation_key="module",
        translation_placeholders={
            "system": coordinator.config_entry.title,
            "number": str(module),
        },
    )


@callback
def async_track_device(coordinator: UpsCoordinator) -> None:
    """Register the UPS, and keep its firmware version current."""
    entry = coordinator.config_entry
    registered: Identity | None = None

    @callback
    def register() -> None:
        nonlocal registered
        if (identity := coordinator.driver.identity) == registered:
            return
        registered = identity
        dr.async_get(coordinator.hass).async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, unit_id(coordinator, None))},
            name=entry.title,
            manufacturer=identity.manufacturer,
            model=identity.model or coordinator.driver.title,
            serial_number=identity.serial_number,
            sw_version=identity.firmware,
        )

    register()
    entry.async_on_unload(coordinator.async_add_listener(register))

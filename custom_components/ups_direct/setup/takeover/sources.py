"""What the `nut` and `apcupsd` integrations store, and what their entities mean.

Each of the two has the name of the protocol by which we read the same server.
"""

from collections.abc import Mapping

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    CONF_ALIAS,
    CONF_HOST,
    CONF_PASSWORD,
    CONF_PORT,
    CONF_USERNAME,
    Platform,
    UnitOfTime,
)
from homeassistant.helpers import entity_registry as er

from ...helpers.features import STATUS
from ...upswire import DRIVERS, Config, Reading
from ...upswire.links.address import join_host
from ...upswire.model import readings
from ...upswire.model.features import UNITS

NUT, APCUPSD = "nut", "apcupsd"
NAMES = {NUT: "NUT", APCUPSD: "apcupsd"}

_NUMBERS: Mapping[str, Mapping[str, Reading]] = {
    NUT: DRIVERS[NUT].server_names,
    APCUPSD: {
        name.lower(): reading for name, reading in DRIVERS[APCUPSD].server_names.items()
    },
}
_APCUPSD_RUNTIME = "timeleft"
_MAX_OUTLETS = 99
_TRANSFER_CAUSE = "transfer_cause"

REWORDED = frozenset({STATUS.key, readings.TEST_RESULT.key, _TRANSFER_CAUSE})
"""Our sensors that say what an old one said, in states of our own."""

_OTHERS: Mapping[str, Mapping[tuple[str, str], str]] = {
    NUT: {
        (Platform.SENSOR, "ups.status.display"): STATUS.key,
        (Platform.SENSOR, "ups.test.result"): readings.TEST_RESULT.key,
        (Platform.SENSOR, "input.transfer.reason"): _TRANSFER_CAUSE,
        **{
            (Platform.SWITCH, f"outlet.{number}.load.poweronoff"): (
                readings.OUTLET.numbered(number).key
            )
            for number in range(1, _MAX_OUTLETS + 1)
        },
    },
    APCUPSD: {
        (Platform.SENSOR, "status"): STATUS.key,
        (Platform.SENSOR, "selftest"): readings.TEST_RESULT.key,
        (Platform.SENSOR, "lastxfer"): _TRANSFER_CAUSE,
        (Platform.BINARY_SENSOR, "statflag"): readings.MAINS.key,
    },
}

type OldEntity = er.RegistryEntry | er.DeletedRegistryEntry


def server_config(entry: ConfigEntry) -> Config:
    """Return the address, the unit's name and the login that an old entry has."""
    driver, data = DRIVERS[entry.domain], entry.data
    options = {key: data.get(key) for key in (CONF_USERNAME, CONF_PASSWORD)}
    if driver.unit_option:
        options[driver.unit_option.key] = data.get(CONF_ALIAS)
    address = join_host(data[CONF_HOST], data[CONF_PORT])
    given = {key: value for key, value in options.items() if value}
    return driver.resolve(Config(f"{entry.domain}://{address}", options=given))


def our_key(entity: OldEntity) -> str | None:
    """Return the key of our entity that means the same as an old one, if any does."""
    if reading := _reading(entity):
        return reading.key
    return _OTHERS[entity.platform].get((entity.domain, _old_key(entity)))


def native_unit(entity: OldEntity) -> str | None:
    """Return the unit that an old sensor has unless its owner chose another."""
    if entity.platform not in NAMES or (reading := _reading(entity)) is None:
        return None
    if _old_key(entity) == _APCUPSD_RUNTIME:
        return UnitOfTime.MINUTES
    return UNITS.get(reading.kind)


def _reading(entity: OldEntity) -> Reading | None:
    is_sensor = entity.domain == Platform.SENSOR
    return _NUMBERS[entity.platform].get(_old_key(entity)) if is_sensor else None


def _old_key(entity: OldEntity) -> str:
    """Both end a unique id with an underscore and the server's name for the value."""
    return entity.unique_id.rpartition("_")[2]

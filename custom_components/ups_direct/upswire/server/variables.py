"""A snapshot as NUT's variables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
import math
import zlib

from ..driver.nut import names
from ..model import commands, readings
from ..model.snapshot import Capabilities, Identity, Snapshot
from .status import ON_BATTERY


@dataclass(frozen=True, slots=True)
class Variable:
    """One NUT variable, as it is sent to a client."""

    name: str
    value: str
    description: str
    numeric: bool = False


def variables(
    identity: Identity,
    capabilities: Capabilities,
    snapshot: Snapshot,
    status: Sequence[str],
) -> dict[str, Variable]:
    """Return all that is known, in order, by its name in lower case."""
    found = [
        Variable(names.STATUS, " ".join(status), "Status"),
        _test_result(snapshot, outage=ON_BATTERY in status),
        *_identity(identity),
        *_numbers(snapshot),
        *_outlets(capabilities, snapshot),
        *_alarms(capabilities, snapshot),
        *_beeper(snapshot),
        *_for_our_client(snapshot),
    ]
    states = repr([each for each in found if not each.numeric]).encode(errors="replace")
    revision = f"{zlib.crc32(states):08x}"
    found.append(Variable(names.OWN_REVISION, revision, "Changes with any state"))
    return {each.name.lower(): each for each in sorted(found, key=lambda v: v.name)}


def _identity(identity: Identity) -> Iterator[Variable]:
    yield Variable("device.type", "ups", "Device type")
    for prefix in ("device", "ups"):
        # A Synology does not connect without the first two.
        maker = identity.manufacturer or "Unknown"
        yield Variable(f"{prefix}.mfr", maker, "Manufacturer")
        yield Variable(f"{prefix}.model", identity.model or "UPS", "Model")
        if identity.serial_number:
            yield Variable(f"{prefix}.serial", identity.serial_number, "Serial number")
    if identity.firmware:
        yield Variable("ups.firmware", identity.firmware, "Firmware")


def _test_result(snapshot: Snapshot, *, outage: bool) -> Variable:
    """Return `ups.test.result`, which a QNAP requires.

    QNAP and TrueNAS ignore an outage while this shows a running test.
    """
    result = str(snapshot.values.get(readings.TEST_RESULT.key))
    text = names.TEST_RESULTS.get(result, names.NO_TEST)
    if outage and result in names.TESTS_UNDER_WAY:
        text = names.TEST_ABORTED
    return Variable(names.TEST_RESULT, text, readings.TEST_RESULT.name)


def _numbers(snapshot: Snapshot) -> Iterator[Variable]:
    for name, reading in names.NUMBERS.items():
        number = snapshot.number(reading.key)
        if number is not None and math.isfinite(number):
            plain = f"{number:z.2f}".rstrip("0").rstrip(".")
            yield Variable(name, plain, reading.name, numeric=True)


def _outlets(capabilities: Capabilities, snapshot: Snapshot) -> Iterator[Variable]:
    for number, name in capabilities.outlets.items():
        if name:
            yield Variable(f"outlet.{number}.desc", name, f"Outlet {number} name")
        on = snapshot.values.get(readings.OUTLET.numbered(number).key)
        if on is not None:
            state = "on" if on else "off"
            yield Variable(f"outlet.{number}.status", state, f"Outlet {number}")


def _alarms(capabilities: Capabilities, snapshot: Snapshot) -> Iterator[Variable]:
    titles = []
    for key, level in snapshot.alarms.items():
        alarm = capabilities.alarms.get(key)
        titles.append(title := capabilities.name(alarm) if alarm else key)
        yield Variable(names.OWN_ALARM_PREFIX + key, f"{level.value} {title}", title)
    if titles:
        yield Variable(names.ALARM, ", ".join(titles), "Active alarms")


def _beeper(snapshot: Snapshot) -> Iterator[Variable]:
    if (on := snapshot.values.get(commands.BEEPER.key)) is not None:
        yield Variable(names.BEEPER, "enabled" if on else "disabled", "Beeper")


def _for_our_client(snapshot: Snapshot) -> Iterator[Variable]:
    """Yield what NUT has no name for, or what would mislead its clients."""
    if snapshot.status is None:
        return
    values = snapshot.values
    yield Variable(names.OWN_STATUS, snapshot.status.value, "Source of the power")
    known = (each.key for each in names.FLAGS if values.get(each.key) is not None)
    flags = " ".join(f"{key}={bool(values[key]):d}" for key in known)
    yield Variable(names.OWN_FLAGS, flags, "Flags")
    if snapshot.estimated:
        keys = " ".join(sorted(snapshot.estimated))
        yield Variable(names.OWN_ESTIMATED, keys, "Readings that are estimates")
    if readings.TEST_RESULT.key in values:
        result = str(values[readings.TEST_RESULT.key] or "unknown")
        yield Variable(names.OWN_TEST_RESULT, result, readings.TEST_RESULT.name)

"""A snapshot as NUT's variables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
import math

from ..model import readings
from ..model.snapshot import Capabilities, Identity, Snapshot
from . import tables
from .status import ON_BATTERY

STATUS = "ups.status"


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
        Variable(STATUS, " ".join(status), "Status"),
        _test_result(snapshot, outage=ON_BATTERY in status),
        *_identity(identity),
        *_numbers(snapshot),
        *_outlets(capabilities, snapshot),
        *_alarms(capabilities, snapshot),
    ]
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
    text = tables.TEST_RESULTS.get(result, tables.NO_TEST)
    if outage and result in tables.TESTS_UNDER_WAY:
        text = tables.TEST_ABORTED
    return Variable("ups.test.result", text, readings.TEST_RESULT.name)


def _numbers(snapshot: Snapshot) -> Iterator[Variable]:
    for name, reading in tables.NUMBERS.items():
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
    if names := [
        capabilities.name(capabilities.alarms[key])
        if key in capabilities.alarms
        else key
        for key in snapshot.alarms
    ]:
        yield Variable("ups.alarm", ", ".join(names), "Active alarms")

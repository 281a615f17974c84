"""The signs, alarms and test result among a unit's variables."""

from collections.abc import Mapping
from dataclasses import replace
import re

from ...driver.nut import names
from ...driver.relayed.base import FLAGS
from ...driver.relayed.values import is_good_input, parse_number, plausible
from ...driver.relayed.verdict import Signs, Verdict
from ...driver.selftest import IN_PROGRESS
from ...model import readings
from ...model.features import Alarm, Level, Rank, Reading
from ...model.snapshot import Status
from . import tables

type Variables = Mapping[str, str]

MAX_ALARMS = 32
TIMER = "ups.timer.shutdown"

_PHASE_INPUTS = tuple(f"input.L{phase}-N.voltage" for phase in (1, 2, 3))
_DEAD_OUTPUT_VOLTS = 5
_IDLE_TIMER = 0xFFFF
_KEY_WORD = re.compile(r"[a-z0-9]+")
_MAX_KEY_CHARACTERS = 60


def words(variables: Variables) -> list[str]:
    """Return the words of the status. They come in any order, and may repeat."""
    return variables.get(names.STATUS, "").upper().split()


def signs(variables: Variables) -> Signs:
    """Return what the status says, with the readings that can settle a doubt."""
    said = words(variables)
    input_good, on_battery = _input_good(variables), "OB" in said
    # A result can be half a minute old, so beside `OB` it needs the input's support.
    result_counts = input_good or not on_battery
    # Some old drivers leave out `OL` beside these.
    implied = bool(input_good and not on_battery and {"OFF", "CHRG"}.intersection(said))
    return Signs(
        online="OL" in said or implied,
        on_battery=on_battery,
        testing=bool(
            {"CAL", "TEST"}.intersection(said)
            or (result_counts and test_result(variables) == IN_PROGRESS)
        ),
        low="LB" in said,
        replace_battery="RB" in said,
        overload="OVER" in said,
        forced=said.count("FSD"),
        input_good=input_good,
        mode=_mode(variables, said),
        off="OFF" in said and _output_is_dead(variables, on_battery=on_battery),
        discharging="DISCHRG" in said,
        charge=plausible(readings.BATTERY_CHARGE, _number(variables, "battery.charge")),
    )


def _number(variables: Variables, name: str) -> float | None:
    return parse_number(variables.get(name))


def _input_good(variables: Variables) -> bool | None:
    phases = [_number(variables, name) for name in _PHASE_INPUTS]
    if measured := [volts for volts in phases if volts is not None]:
        # The limits of such a unit may be between phases, so they are not used.
        return is_good_input(min(measured))
    return is_good_input(
        _number(variables, "input.voltage"),
        rated=_number(variables, "input.voltage.nominal"),
        lowest=_number(variables, tables.LOW_TRANSFER),
    )


def _output_is_dead(variables: Variables, *, on_battery: bool) -> bool:
    """Many drivers say `OFF` wrongly, and that must not hide an outage."""
    if (volts := _number(variables, "output.voltage")) is not None:
        return volts < _DEAD_OUTPUT_VOLTS
    return not on_battery and not _number(variables, "ups.load")


def _mode(variables: Variables, said: list[str]) -> Status | None:
    mode = next((mode for word, mode in tables.MODES.items() if word in said), None)
    if mode is not Status.BYPASS or "interactive" not in variables.get("ups.type", ""):
        return mode
    # Such a unit has no bypass. Megatec's one bit for it then means boost or buck.
    before, after = (
        _number(variables, f"{end}.voltage") for end in ("input", "output")
    )
    if not before or not after or before == after:
        return Status.ONLINE
    return Status.BOOST if after > before else Status.BUCK


def test_result(variables: Variables) -> str | None:
    """Return the verdict on the last battery test, as one of our states."""
    if names.OWN_STATUS in variables:
        stated = variables.get(names.OWN_TEST_RESULT)
        return stated if stated in readings.TEST_RESULT.states else None
    text = variables.get(names.TEST_RESULT, "").lower()
    found = (result for part, result in tables.TEST_RESULTS if part in text)
    return tables.SHORT_TEST_RESULTS.get(text) or next(found, None)


def is_counting_down(variables: Variables) -> bool | None:
    """Whether a shutdown is counting down. An idle timer reads 0, -1, -60 or 65535."""
    seconds = _number(variables, TIMER)
    return None if seconds is None else 0 < seconds < _IDLE_TIMER


def alarms(variables: Variables) -> dict[Alarm, Level]:
    """Return the active alarms. Their names are the server's, so none is an entity."""
    found: dict[Alarm, Level] = {}
    for name, value in variables.items():
        if name.startswith(names.OWN_ALARM_PREFIX):
            level, _, title = value.partition(" ")
            key = name.removeprefix(names.OWN_ALARM_PREFIX)
            found[_alarm(key, title)] = (
                Level(level) if level in Level else Level.WARNING
            )
    if not found:
        # NUT joins its alarms with spaces, and most of them end with this mark.
        texts = [each.strip() for each in variables.get(names.ALARM, "").split("!")]
        if not any(texts) and "ALARM" in words(variables):
            texts = ["Unspecified alarm"]
        found = {_alarm(text, text): Level.WARNING for text in texts if text}
    return dict(list(found.items())[:MAX_ALARMS])


def _alarm(key: str, name: str) -> Alarm:
    plain = "_".join(_KEY_WORD.findall(key.lower()))[:_MAX_KEY_CHARACTERS]
    return Alarm(plain or "unspecified_alarm", name or key, rank=Rank.LIBRARY)


def refine(verdict: Verdict, variables: Variables) -> Verdict:
    """Add the flags that only NUT has, and prefer what our own server says outright.

    Our server hides a test or a bypass from `ups.status`, and forces a shutdown with
    `FSD OB LB` even on mains.
    """
    flags = {
        **verdict.flags,
        readings.CHARGING.key: "CHRG" in words(variables),
        readings.SHUTDOWN_PENDING.key: is_counting_down(variables),
    }
    if (status := variables.get(names.OWN_STATUS)) not in Status:
        return replace(verdict, flags=flags)
    told = own_flags(variables)
    flags |= {each.key: told.get(each.key) for each in names.FLAGS}
    return replace(verdict, status=Status(str(status)), flags=flags)


def estimated(variables: Variables) -> list[str]:
    """Return the keys of the values that our own server marks as estimates."""
    return variables.get(names.OWN_ESTIMATED, "").split()


def own_flags(variables: Variables) -> dict[str, bool]:
    """Return the flags that our own server states, by key."""
    pairs = (each.partition("=") for each in variables.get(names.OWN_FLAGS, "").split())
    return {key: value == "1" for key, _, value in pairs}


def flags_shown(variables: Variables) -> list[Reading]:
    """Return the flags that the unit has. A power strip has none."""
    if names.OWN_FLAGS in variables:
        told = own_flags(variables)
        return [readings.POWER_FAILING, *(f for f in names.FLAGS if f.key in told)]
    if variables.get("device.type") == "pdu":
        return []
    flags = list(FLAGS)
    # Many drivers never say `CHRG`, and those that do only while it holds.
    if "CHRG" in words(variables):
        flags.append(readings.CHARGING)
    if TIMER in variables:
        flags.append(readings.SHUTDOWN_PENDING)
    return flags

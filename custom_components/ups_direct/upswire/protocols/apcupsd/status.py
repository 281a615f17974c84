"""The signs among the fields."""

from collections.abc import Mapping
import re

from ...driver.relayed.values import is_good_input, parse_number
from ...driver.relayed.verdict import Signs
from ...model.features import Level
from ...model.snapshot import Status
from . import tables
from .tables import Flag

type Fields = Mapping[str, str]

LONGEST_SELF_TEST_SECONDS = 40.0
"""After this long on battery, apcupsd itself stops believing that it is a test."""

_STATE_FIELDS = (b"STATUS", b"STATFLAG", b"SELFTEST", b"NUMXFERS")
_HEX = re.compile(r"0x([0-9a-f]{1,8})\b", re.IGNORECASE)
_FORCED = Flag.SHUTTING_DOWN | Flag.MASTER_SHUTTING_DOWN
_MODES = {Flag.BOOST: Status.BOOST, Flag.TRIM: Status.BUCK}


def state_lines(lines: list[bytes]) -> list[bytes]:
    """Return the few lines of a reply that can end a quiet spell on mains."""
    return [line for line in lines if line.startswith(_STATE_FIELDS)]


def flags(fields: Fields) -> Flag:
    """Return `STATFLAG`, or where it is missing, what `STATUS` says of it."""
    words = fields.get("STATUS", "").split()
    if match := _HEX.match(fields.get("STATFLAG", "")):
        found = Flag(int(match[1], 16))
    else:
        found = Flag(sum(Flag[word] for word in {*words} & Flag.__members__.keys()))
    if words[:2] == ["SHUTTING", "DOWN"]:
        # These two replace all other words.
        found |= Flag.SHUTTING_DOWN | (0 if Flag.ONLINE in found else Flag.ONBATT)
    return found


def has_data(found: Flag) -> bool:
    """Whether the server hears its unit, or else is shutting down in an outage."""
    if found & _FORCED and Flag.ONBATT in found:
        return True
    return Flag.COMMLOST not in found and bool(found & (Flag.ONLINE | Flag.ONBATT))


def last_transfer_was_test(fields: Fields) -> bool:
    """Whether the unit last went to battery for a test, which may be days ago."""
    return "self test" in fields.get("LASTXFER", "").lower()


def signs(fields: Fields, seconds_on_battery: float) -> Signs:
    """Return the signs. A self-test shows as `ONBATT`, so it needs other evidence."""
    found = flags(fields)
    input_good = is_good_input(
        parse_number(fields.get("LINEV")),
        rated=parse_number(fields.get("NOMINV")),
        lowest=parse_number(fields.get("LOTRANS")),
    )
    lasted = max(seconds_on_battery, parse_number(fields.get("TONBATT")) or 0)
    looks_like_test = (
        Flag.ONBATT in found
        and last_transfer_was_test(fields)
        and bool(input_good)
        and lasted <= LONGEST_SELF_TEST_SECONDS
    )
    return Signs(
        online=Flag.ONLINE in found,
        on_battery=Flag.ONBATT in found,
        testing=Flag.CAL in found or fields.get("SELFTEST") == "IP" or looks_like_test,
        low=Flag.LOWBATT in found,
        replace_battery=Flag.REPLACEBATT in found,
        overload=Flag.OVERLOAD in found,
        forced=int(bool(found & _FORCED)),
        input_good=input_good,
        mode=next((mode for flag, mode in _MODES.items() if flag in found), None),
    )


def alarms(found: Flag) -> dict[str, Level]:
    """Return the active alarms."""
    missing = found >= tables.LONG_FLAGS and Flag.BATTERY_PRESENT not in found
    return {tables.NO_BATTERY.key: Level.CRITICAL} if missing else {}

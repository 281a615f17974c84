"""NUT's words and names, beyond those that our own server uses too."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...driver.nut import names
from ...model import commands, readings
from ...model.features import Command, Kind, Notice, Rank, Reading, Setting
from ...model.parameters import Option, Parameter
from ...model.snapshot import Status

USERNAME = Option(
    "username",
    str,
    connection=True,
    name="Username",
    description="Reading needs none. Protection and commands need a login.",
    trimmed=True,
)
PASSWORD = Option(
    "password",
    str,
    connection=True,
    secret=True,
    name="Password",
    description="The password of that user.",
)
UPS_NAME = Option(
    "ups_name",
    str,
    connection=True,
    name="UPS name",
    description="What the server calls the UPS. Leave empty if it has only one.",
    trimmed=True,
)
REQUIRE_TLS = Option(
    "require_tls",
    bool,
    default=False,
    connection=True,
    name="Require encryption",
    description="Never talk in plain text. It turns itself on once TLS has worked.",
)

LOGIN_REFUSED = Notice(
    "login_refused",
    "Not logged in to the server",
    "The NUT server needs a valid login, or it will not wait for this host before it "
    "cuts the power. With Reconfigure, give the username and password of a user that "
    "has the line “upsmon secondary” in the server's upsd.users.",
    limits_protection=True,
)

REFUSALS = frozenset(
    {
        "ACCESS-DENIED",
        "INVALID-PASSWORD",
        "INVALID-USERNAME",
        "PASSWORD-REQUIRED",
        "USERNAME-REQUIRED",
    }
)
NO_DATA = frozenset({"DATA-STALE", "DRIVER-NOT-CONNECTED"})

MODES = {
    "BOOST": Status.BOOST,
    "TRIM": Status.BUCK,
    "BYPASS": Status.BYPASS,
    "ECO": Status.ECO,
    "HE": Status.ECO,
}
"""The first that a status holds is its mode."""

TEST_RESULTS = (
    ("progress", "in_progress"),
    ("scheduled", "pending"),
    ("pending", "pending"),
    ("no test", "not_run"),
    ("abort", "aborted"),
    ("refused", "refused"),
    ("error", "failed"),
    ("fail", "failed"),
    ("warning", "failed"),
    ("passed", "passed"),
)
"""Each driver has its own wording. The first part that is found in it counts."""
SHORT_TEST_RESULTS = {"ok": "passed", "no": "not_run", "bt": "failed", "ng": "failed"}

AMBIENT_TEMPERATURE = Reading(
    "ambient_temperature", "Ambient temperature", Kind.TEMPERATURE, rank=Rank.RARE
)
LOW_TRANSFER, HIGH_TRANSFER = "input.transfer.low", "input.transfer.high"
TRANSFER_LIMITS = {
    name: Reading(key, title, Kind.VOLTAGE, rank=Rank.RARE, rating=True)
    for name, key, title in (
        (LOW_TRANSFER, "low_transfer_voltage", "Low transfer voltage"),
        (HIGH_TRANSFER, "high_transfer_voltage", "High transfer voltage"),
    )
}
NUMBERS: Mapping[str, Reading] = {
    **names.NUMBERS,
    **TRANSFER_LIMITS,
    "ambient.temperature": AMBIENT_TEMPERATURE,
    "input.frequency.nominal": readings.RATED_FREQUENCY,
    "input.voltage.nominal": readings.RATED_VOLTAGE,
    "output.power": readings.APPARENT_POWER,
    "output.power.nominal": readings.RATED_APPARENT_POWER,
    "output.realpower": readings.POWER,
    "output.realpower.nominal": readings.RATED_POWER,
}
"""Where two variables give one reading, the first is preferred."""


@dataclass(frozen=True, slots=True)
class InstantCommand:
    """One of our commands, and how to see that it was carried out."""

    command: Command
    names: tuple[str, ...]
    """NUT's names for it, best first."""
    effect: str | None = None
    """A key of `commands.EFFECTS`, or None if nothing shows it."""


def _rare(key: str, name: str, *, power: bool) -> Command:
    return Command(key, name, power=power, rank=Rank.RARE)


# No command takes a delay: an old server drops the value, and would cut too early.
COMMANDS = (
    InstantCommand(
        commands.START_TEST, (names.QUICK_TEST, "test.battery.start"), "testing"
    ),
    InstantCommand(commands.START_DEEP_TEST, ("test.battery.start.deep",), "testing"),
    InstantCommand(commands.CANCEL_TEST, ("test.battery.stop",), "not_testing"),
    InstantCommand(commands.PANEL_TEST, ("test.panel.start",)),
    InstantCommand(commands.MUTE, (names.MUTE,)),
    InstantCommand(
        _rare("start_calibration", "Start runtime calibration", power=True),
        ("calibrate.start",),
        "testing",
    ),
    InstantCommand(
        _rare("cancel_calibration", "Cancel runtime calibration", power=False),
        ("calibrate.stop",),
        "not_testing",
    ),
    InstantCommand(commands.TURN_ON, ("load.on",), "on"),
    InstantCommand(commands.TURN_OFF, ("load.off",), "off"),
    InstantCommand(commands.ENTER_BYPASS, ("bypass.start",), "bypass"),
    InstantCommand(commands.LEAVE_BYPASS, ("bypass.stop",), "not_bypass"),
    InstantCommand(
        _rare("restart_after_own_delay", "Shut down and return", power=True),
        ("shutdown.return",),
        "counting",
    ),
    InstantCommand(
        _rare("turn_off_after_own_delay", "Shut down and stay off", power=True),
        ("shutdown.stayoff",),
        "counting",
    ),
    InstantCommand(commands.CANCEL_SHUTDOWN, ("shutdown.stop",), "not_counting"),
)


def _number(key: str, name: str, unit: str, lowest: int, highest: int) -> Setting:
    accepts = Parameter("value", int, minimum=lowest, maximum=highest, unit=unit)
    return Setting(key, name, accepts, power=True, rank=Rank.RARE)


# The last four decide when the primary shuts down, and when the output goes.
NUMBER_SETTINGS = {
    **{
        name: _number(limit.key, limit.name, "V", 50, 320)
        for name, limit in TRANSFER_LIMITS.items()
    },
    "battery.charge.low": _number(
        "low_battery_charge", "Low battery charge", "%", 0, 100
    ),
    "battery.runtime.low": _number(
        "low_battery_runtime", "Low battery runtime", "s", 0, 7200
    ),
    "ups.delay.shutdown": _number("shutdown_delay", "Shutdown delay", "s", 0, 7200),
    "ups.delay.start": _number("start_delay", "Start delay", "s", 0, 7200),
}
SENSITIVITY_NAME = "input.sensitivity"
SENSITIVITY = Setting(
    "sensitivity",
    "Sensitivity",
    Parameter(
        "value",
        str,
        choices={
            level: level.capitalize()
            for level in ("low", "reduced", "medium", "normal", "high")
        },
    ),
    power=True,
    rank=Rank.RARE,
)

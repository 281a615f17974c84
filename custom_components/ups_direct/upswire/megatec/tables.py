"""What a Megatec unit can have."""

from .. import commands, readings
from ..arming import Arming, Recall
from ..commands import DELAY, DURATION, limited
from ..features import Alarm, Command, Feature, Kind, Rank, Reading, Setting
from ..parameters import Option

UPS_FAILED = Alarm("ups_failed", "UPS failed")
DIP_VOLTAGE = Reading(
    "last_dip_voltage", "Last dip voltage", Kind.VOLTAGE, rank=Rank.RARE, rating=True
)
BEEPER = Setting("beeper", "Beeper", commands.SWITCH, power=False)
START_DEEP_TEST = Command(
    "start_deep_test",
    "Test until the battery is low",
    power=False,
    drains=True,
    rank=Rank.RARE,
)

SHORTEST_OFF_TIME = 180
"""Early firmware never comes back after one or two minutes, and 0 means stay off."""

ALWAYS: tuple[Feature, ...] = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.SHUTDOWN_PENDING,
    readings.POWER_FAILING,
    readings.TEST_RESULT,
    DIP_VOLTAGE,
    UPS_FAILED,
    BEEPER,
)

MEASURED = (
    readings.INPUT_VOLTAGE,
    readings.INPUT_FREQUENCY,
    readings.OUTPUT_VOLTAGE,
    readings.OUTPUT_FREQUENCY,
    readings.OUTPUT_CURRENT,
    readings.LOAD,
    readings.BATTERY_VOLTAGE,
    readings.CELL_VOLTAGE,
    readings.BATTERY_CHARGE,
    readings.BATTERY_RUNTIME,
    readings.TEMPERATURE,
    readings.RATED_VOLTAGE,
    readings.RATED_CURRENT,
    readings.RATED_APPARENT_POWER,
    readings.RATED_BATTERY_VOLTAGE,
    readings.RATED_FREQUENCY,
)
"""Each is declared once the unit has given a value for it."""


def arming_of(*, qs: bool, shown: bool) -> Arming:
    """Return how a unit arms. Some ignore a delay of less than a minute."""
    return Arming(
        shortest=60,
        longest=540 if qs else 600,
        step=60,
        recall=Recall.CANCEL,
        cuts_when_low=True,
        shown=shown,
    )


def commands_of(*, qs: bool) -> tuple[Command, ...]:
    """Return the commands of a dialect. QS has shorter delays and no plain shutdown."""
    longest = 540 if qs else 600
    restore = limited(
        commands.SHUTDOWN_AND_RESTORE,
        DURATION,
        minimum=SHORTEST_OFF_TIME,
        maximum=9999 * 60,
    )
    shutdowns = [commands.SHUTDOWN_AND_RETURN, restore]
    if not qs:
        shutdowns.append(commands.SHUTDOWN)
    return (
        commands.START_TEST,
        limited(commands.START_TIMED_TEST, DURATION, maximum=99 * 60),
        START_DEEP_TEST,
        commands.CANCEL_TEST,
        commands.CANCEL_SHUTDOWN,
        *(limited(command, DELAY, maximum=longest) for command in shutdowns),
    )


def _calibration(suffix: str, name: str, description: str) -> tuple[Option, Option]:
    return (
        Option(
            f"calibration_runtime{suffix}",
            float,
            minimum=0.5,
            maximum=6000,
            unit="min",
            name=f"{name} runtime",
            description=description,
        ),
        Option(
            f"calibration_load{suffix}",
            int,
            minimum=1,
            maximum=100,
            unit="%",
            name=f"{name} load",
            description="The load at which that runtime holds.",
        ),
    )


OPTIONS = (
    Option(
        "dialect",
        str,
        choices={"q1": "Q1", "qs": "QS", "d": "D"},
        connection=True,
        name="Megatec dialect",
        description="The status request that the UPS knows. Found by itself if empty.",
    ),
    Option(
        "skip_rating",
        bool,
        default=False,
        connection=True,
        name="Do not ask a Megatec UPS for its ratings",
        description="For a unit that hangs on the F request.",
    ),
    Option(
        "skip_identity",
        bool,
        default=False,
        connection=True,
        name="Do not ask a Megatec UPS for its name",
        description="For a unit that hangs on the I request.",
    ),
    Option(
        "battery_cells",
        int,
        minimum=1,
        maximum=300,
        name="Battery cells",
        description=(
            "The number of 2 V cells, six to a 12 V block. Only needed if the battery "
            "voltage is missing or wrong."
        ),
    ),
    *_calibration(
        "",
        "Calibration",
        "How long a full battery lasts, from the data sheet or a test. With the load "
        "below, it gives an estimate of the runtime.",
    ),
    *_calibration(
        "_2",
        "Second calibration",
        "A runtime at another load makes the estimate better.",
    ),
)

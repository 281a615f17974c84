"""The options of a Megatec unit."""

from ....model.parameters import Option
from .bridges import BRIDGES
from .dialects import DIALECTS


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
        choices={key: dialect.name for key, dialect in DIALECTS.items()},
        connection=True,
        name="Megatec dialect",
        description="The status request that the UPS knows. Found by itself if empty.",
    ),
    Option(
        "bridge",
        str,
        choices={key: bridge.name for key, bridge in BRIDGES.items()},
        connection=True,
        name="Megatec USB bridge",
        description="The USB chip inside the UPS. Found by itself if empty.",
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

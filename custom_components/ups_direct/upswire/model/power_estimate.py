"""Output power for units that report only their load."""

from collections.abc import Mapping

from . import readings
from .parameters import Option
from .snapshot import Value

RATED_WATTS = Option(
    "rated_watts",
    int,
    minimum=1,
    maximum=5_000_000,
    unit="W",
    name="Rated power",
    description=(
        "The watts on the nameplate. Where the UPS does not measure power, power and "
        "energy are estimated from this and the load."
    ),
)

RATINGS = {
    readings.RATED_POWER.key: 1.0,
    # Small units are commonly rated at 60 % as many watts as volt-amperes.
    readings.RATED_APPARENT_POWER.key: 0.6,
}
"""The unit's own ratings, best first, each with the factor that gives watts."""


def estimate_power(values: Mapping[str, Value], rated_watts: int | None) -> int | None:
    """Return watts from the load and the best rating at hand."""
    load = values.get(readings.LOAD.key)
    if not isinstance(load, int | float):
        return None
    ratings = [(rated_watts, 1.0), *((values.get(k), f) for k, f in RATINGS.items())]
    for rating, factor in ratings:
        if isinstance(rating, int | float) and rating > 0:
            return round(rating * factor * load / 100)
    return None

"""No registered driver escapes a part of the contract."""

import pytest

from upswire import DRIVERS, Command

from .units import BY_PROTOCOL


@pytest.mark.parametrize("protocol", DRIVERS)
def test_every_driver_has_a_subject_for_all_that_it_can_do(protocol):
    def has(field):
        return any(getattr(subject, field) for subject in BY_PROTOCOL[protocol])

    offers = {f.key for f in DRIVERS[protocol].features if isinstance(f, Command)}
    assert has("drain")
    assert has("silences")
    assert has("shutdown") == ("shutdown_and_return" in offers)
    assert has("test") == ("start_test" in offers)

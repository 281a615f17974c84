import asyncio

import pytest

from upswire import Countdown
from upswire.driver.clock import now
from upswire.driver.read_back import carry_out, store
from upswire.driver.timer import OwnCountdown
from upswire.errors import (
    DeclinedError,
    DifferentUnitError,
    NoAnswerError,
    NotConfirmedError,
    NotTakenError,
    RefusedError,
    UpsError,
    ValueKeptError,
)

pytestmark = pytest.mark.usefixtures("clock")

SILENCE = NoAnswerError(device="the port")
FATES = {
    "done": (True, None),
    "ignored": (False, None),
    "lost": (False, SILENCE),
    "answer_lost": (True, SILENCE),
    "busy": (False, DeclinedError(name="it")),
    "seems_busy": (True, DeclinedError(name="it")),
    "refused": (False, RefusedError(name="it")),
}


class Unit:
    """Meets each try with the next fate. Its effect shows after a second."""

    def __init__(self, fates, shows="truly"):
        self.fates, self.shows, self.done = fates.split(), shows, []

    async def send(self, _attempt):
        takes, error = FATES[self.fates.pop(0)]
        self.done += [now() + (0 if isinstance(error, DeclinedError) else 1)] * takes
        if error:
            raise error

    async def took(self):
        truly = any(time <= now() for time in self.done)
        return {"truly": truly, "always": True, "never": None}[self.shows]


@pytest.mark.parametrize(
    ("fates", "shows", "result", "times"),
    [
        ("done", "truly", True, 1),
        ("answer_lost", "truly", True, 1),
        ("seems_busy", "truly", True, 1),
        ("lost ignored done", "truly", True, 1),
        ("busy busy answer_lost", "truly", True, 1),
        ("lost lost ignored", "truly", NotTakenError, 0),
        ("lost busy busy", "truly", DeclinedError, 0),
        ("refused", "truly", RefusedError, 0),
        ("ignored", "always", False, 0),
        ("busy done", "always", False, 1),
        ("lost", "always", NotConfirmedError, 0),
        ("busy done", "never", False, 1),
        ("answer_lost", "never", NotConfirmedError, 1),
    ],
)
async def test_it_is_sent_again_only_if_it_did_not_take(fates, shows, result, times):
    unit = Unit(fates, shows)
    try:
        outcome = await carry_out("it", unit.send, unit.took)
    except UpsError as error:
        outcome = type(error)
    assert (outcome, len(unit.done), unit.fates) == (result, times, [])


async def test_a_harmless_command_is_repeated_until_it_is_answered():
    unit = Unit("answer_lost lost done")
    assert await carry_out("it", unit.send, harmless=True) is False
    assert unit.fates == []


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(SILENCE, NotConfirmedError), (DifferentUnitError(device=""), DifferentUnitError)],
)
async def test_it_is_not_sent_again_when_it_cannot_be_read_back(failure, raised):
    async def took():
        raise failure

    unit = Unit("done done")
    with pytest.raises(raised):
        await carry_out("it", unit.send, took, before=False)
    assert len(unit.done) == 1


async def test_a_setting_that_is_not_taken_names_the_value_kept():
    async def read():
        return "enabled"

    await store("horn", Unit("done").send, read, "enabled")
    with pytest.raises(ValueKeptError, match=r"horn.* keeps enabled"):
        await store("horn", Unit("done done done").send, read, "disabled")


async def test_our_clock_times_only_the_countdown_that_we_ordered():
    own = OwnCountdown()
    assert (own.see(None), own.see(True)) == (None, Countdown())
    own.start(60, returns=True, at=now() - 0.5)
    assert own.see(False) is None  # the bit may rise late
    await asyncio.sleep(20)
    assert own.see(None) == own.see(True) == Countdown(39, True)
    assert (own.see(False), own.see(True)) == (None, Countdown())

    own.start(60, returns=False, at=now())
    await asyncio.sleep(65)
    assert own.see(True) == Countdown(0, False)
    await asyncio.sleep(15)
    assert (own.see(None), own.see(True)) == (None, Countdown())

"""Make a history from a seed."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from custom_components.ups_direct.upswire.protection import Settings

from .history import Cue, Event, History, Pace, What
from .kinds import KINDS

_BATTERIES = (300, 450, 600, 900, 1500, 2400)
_RESTS = (20, 60, 300, 3600, 50_000)

_EPISODES = {
    What.OUTAGE: 16,
    What.QUICK_TEST: 1,
    What.DEEP_TEST: 2,
    What.FALSE_LOW: 1,
    What.RECTIFIER: 1,
    What.COUNTDOWN: 1,
    What.WEAKER: 1,
}
"""What an episode is about, with its weight."""

_INCIDENTS = {
    What.MAINS_BACK: 8,
    What.OUTAGE: 3,
    What.JUNK: 1,
    What.LINK_DOWN: 5,
    What.WRITES_LOST: 2,
    What.ANSWERS_LOST: 2,
    What.RESTART: 2,
    What.STOP: 1,
    What.CRASH: 3,
    What.RELOAD: 2,
    What.REBOOT: 1,
    What.OPTIONS: 2,
    What.CLOCK: 1,
    What.ACTION_FAILS: 2,
    What.ACTION_IDLE: 2,
    What.ACTION_SLOW: 1,
    What.ACTION_MISSING: 1,
}
"""What may happen in the course of one."""

_LONG = (600, 3000)
_AMOUNTS = {
    What.OUTAGE: (2, 8, 30, 120, 400, 900, 3000, 3000),
    What.QUICK_TEST: (10, 30),
    What.DEEP_TEST: (1, 5, 12),
    What.RECTIFIER: (100, 3000),
    What.FALSE_LOW: (1, 5, 12),
    What.JUNK: (1, 3),
    What.WEAKER: _BATTERIES[:3],
    What.COUNTDOWN: (90, 180, 290, 500),
    What.LINK_DOWN: (3, 12, 25, 45, 120, 3000),
    What.WRITES_LOST: (3, 10, 30, 200),
    What.ANSWERS_LOST: (3, 10, 30, 200),
    What.RESTART: (5, 20, 60, 150),
    What.STOP: (10, 60, 900),
    What.CRASH: (2, 10, 40, 150),
    What.RELOAD: (1, 3),
    What.REBOOT: (40, 90),
    What.CLOCK: (-86_400, -3600, 300, 10_800),
    What.ACTION_FAILS: (20, *_LONG),
    What.ACTION_IDLE: _LONG,
    What.ACTION_SLOW: _LONG,
    What.ACTION_MISSING: (20, *_LONG),
}
_OF_THE_ACTION = {what for what in What if what.name.startswith("ACTION_")}


def generate(seed: int) -> History:
    """Return the same history for the same seed."""
    dice = Random(seed)
    battery, powers_host = dice.choice(_BATTERIES), dice.random() < 0.88
    settings = _settings(dice, powers_host=powers_host)
    secondaries = None
    if not powers_host or dice.random() < 0.35:
        count = dice.choice((0, 1, 1, 2, 2))
        secondaries = tuple(dice.randint(10, 45) for _ in range(count))
    pace = Pace(
        actions=dice.choice((2, 20, 50, 1000)),
        reacts=dice.randint(1, 8),
        closes=dice.randint(3, 15),
        halts=dice.randint(3, 10),
        boots=dice.randint(20, 60),
        starts=dice.choice((2, 10, 40)),
    )
    return History(
        seed=seed,
        kind=KINDS[seed % len(KINDS)],
        battery=battery,
        charge=dice.choice((100, 100, 100, 100, 60, 15)),
        settings=replace(settings, protect=True),
        pace=pace,
        secondaries=secondaries,
        events=tuple(_events(dice, battery, powers_host=powers_host)),
    )


def _settings(dice: Random, *, powers_host: bool) -> Settings:
    return Settings(
        protect=dice.random() < 0.85,
        runtime=dice.choice((300, 300, 300, 120, 600)),
        charge=dice.choice((None, None, None, 50)),
        after=dice.choice((None, None, None, 20, 120, 600)),
        link_lost=dice.choice((30, 30, 30, 10, 120)),
        has_actions=dice.random() < 0.5,
        before_limit=dice.choice((60, 60, 20, 180)),
        delay=dice.choice((120, 120, 60, 90, 300)),
        powers_host=powers_host,
    )


def _events(dice: Random, battery: int, *, powers_host: bool) -> Iterator[Event]:
    def pick(weights: dict[What, int], at: int) -> Event:
        (what,) = dice.choices(list(weights), list(weights.values()))
        if what is What.OPTIONS:
            return Event(at, what, options=_settings(dice, powers_host=powers_host))
        return Event(at, what, dice.choice(_AMOUNTS.get(what, (0,))))

    at = 100
    for _ in range(dice.choice((1, 2, 2, 3))):
        yield (episode := pick(_EPISODES, at))
        length = battery if episode.what is What.DEEP_TEST else episode.amount
        length = min(length, battery + 100)
        for _ in range(dice.choice((0, 1, 2, 2, 3, 4))):
            incident = pick(_INCIDENTS, at + dice.randint(-20, length + 20))
            if incident.what in _OF_THE_ACTION and dice.random() < 0.8:
                yield replace(incident, at=at - 10)
            elif dice.random() < 0.6:
                after = dice.randint(0, dice.choice((3, 20, 100)))
                yield replace(incident, at=at, cue=dice.choice(list(Cue)), after=after)
            else:
                yield incident
        at += length + dice.choice(_RESTS)

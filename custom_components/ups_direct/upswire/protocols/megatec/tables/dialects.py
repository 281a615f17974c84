"""What each dialect can be asked and told."""

from dataclasses import dataclass, replace

from ....model import commands
from ....model.features import Command
from ....model.snapshot import Identity
from ..codec import binary, qgs, text
from ..codec.replies import Extras, Query, Rating, StatusLine

_TESTS = (
    commands.START_TEST,
    commands.START_TIMED_TEST,
    commands.START_DEEP_TEST,
    commands.CANCEL_TEST,
)
_SHUTDOWNS = (
    commands.CANCEL_SHUTDOWN,
    commands.SHUTDOWN_AND_RETURN,
    commands.SHUTDOWN_AND_RESTORE,
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Dialect:
    """One variant of the protocol. Only the status request must work."""

    key: str
    name: str
    status: Query[StatusLine]
    ratings: tuple[Query[Identity | Rating], ...] = (text.F,)
    names: tuple[Query[Identity | Rating], ...] = (text.I,)
    """For both ratings and names, the first query that is answered is used."""
    version: Query[str] | None = None
    extras: Query[Extras] | None = None
    mode: Query[str] | None = None
    warnings: Query[frozenset[int]] | None = None
    restart: Query[bool] | None = None
    commands: tuple[Command, ...] = (*_TESTS, *_SHUTDOWNS, commands.SHUTDOWN)
    longest_delay: int = 600
    cancels: tuple[bytes, ...] = (b"C", b"CS")
    """The second is for a QGS unit that is read through Q1, and refuses the first."""
    beeper: tuple[bytes, bytes] = (b"Q", b"Q")
    """The requests for off and for on. The same one twice is a toggle."""


Q1 = Dialect(key="q1", name="Q1", status=text.Q1)
D = Dialect(key="d", name="D", status=text.D, cancels=(b"C",))
QS = Dialect(
    key="qs",
    name="QS",
    status=text.QS,
    extras=text.QI,
    commands=(*_TESTS, *_SHUTDOWNS),
    longest_delay=540,
)
QS_P = Dialect(
    key="qs-p",
    name="QS, binary P",
    status=binary.P,
    ratings=(),
    names=(),
    commands=_SHUTDOWNS,
    longest_delay=540,
    cancels=(b"C",),
)
QS_T = replace(
    QS_P,
    key="qs-t",
    name="QS, binary T",
    status=binary.T,
    commands=(commands.START_TEST, *_SHUTDOWNS),
)
QGS = Dialect(
    key="qgs",
    name="QGS",
    status=qgs.QGS,
    ratings=(qgs.QRI, text.F),
    # In this order, a unit has the same name here as under Q1.
    names=(text.I, qgs.QMD),
    version=qgs.QVFW,
    extras=qgs.QBV,
    mode=qgs.QMOD,
    warnings=qgs.QWS,
    restart=qgs.QFLAG,
    cancels=(b"CS",),
    beeper=(b"BZOFF", b"BZON"),
)

DIALECTS = {each.key: each for each in (Q1, QS, QS_P, QS_T, QGS, D)}
"""In the order in which they are tried."""

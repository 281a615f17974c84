from dataclasses import dataclass
import math
import re

from simulator.unit import Reply
from simulator.usb import SET_REPORT, StallError
from simulator.usb_hid import (
    BackUps,
    BackUpsBx,
    CyberPower,
    Eaton,
    TrippLite,
    no_return,
)
from tests.upswire.protocols.contract.subject import Order, Silence, Subject


@dataclass(frozen=True)
class Write(Order):
    """A feature report, whose `request` is the name of the value in it."""

    def mishaps(self):
        return ["lost", "answer_lost", "busy"]

    def upset(self, unit, mishap, times=1):
        control, left = unit.control, times
        report = bytes([unit.report_of(self.request)])

        def upset(setup, data):
            nonlocal left
            if not (left and setup.kind == SET_REPORT and data.startswith(report)):
                return control(setup, data)
            left -= 1
            if mishap == "busy":
                raise StallError
            if mishap == "lost":
                return Reply(b"")
            control(setup, data)
            return Reply(b"", math.inf)

        unit.control = upset


def write(name):
    return Write(name, rf"^{re.escape(name)} \d")


def stall(name, *keys):
    return Silence(lambda unit: unit.stalls.add(unit.report_of(name)), keys)


def endless_test(unit):
    unit.start_test(math.inf)
    unit._end_test = lambda result: None  # noqa: SLF001


SUBJECTS = [
    Subject(
        name=name,
        make=make,
        link="usb",
        shutdown=cut and write(cut),
        test=write("test"),
        drain=endless_test,
        silences={"load": stall("load", "load")},
    )
    for name, make, cut in (
        ("apc", BackUps, "shutdown_return"),
        ("apc-bx", BackUpsBx, "reboot"),
        ("cyberpower", CyberPower, "shutdown"),
        ("eaton", Eaton, "shutdown"),
        ("tripp-lite", TrippLite, "shutdown"),
        ("one-way", no_return, None),
    )
]

"""Modbus inside USB HID reports (note 176, 6.4), and the ways that it goes wrong."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from random import Random
import struct
from typing import override

from simulator.unit import Reply

from .links import Link
from .modbus import WRITE_MANY, request_size
from .outlets import Command
from .state import State

REQUEST_REPORT = 0x90
REPLY_REPORT = 0x89
# This one's number and layout are the simulator's own. A host has only to skip it.
POWER_REPORT = 0x0C
PAYLOAD_BYTES = 63
POWER_REPORT_INTERVAL_SECONDS = 15.0

REPORT_DESCRIPTOR = bytes.fromhex(
    "0584 0904 a101"  # Power Device page, UPS, application collection
    "0585 850c 1500 26ff00 7508 9501"  # Battery System page, report 0x0C, single bytes
    "09d0 8102 0966 8102"  # inputs ACPresent and RemainingCapacity
    "27ffff0000 7510 0968 8102"  # 16-bit input RunTimeToEmpty
    "0686ff 26ff00 7508 953f"  # vendor page FF86, 63 bytes
    "8590 09fc 9102"  # report 0x90, output ModbusRTURx
    "8589 09fd 8102"  # report 0x89, input ModbusRTUTx
    "c0"
)


class HidFault(Enum):
    """What owners have seen happen to a whole reply."""

    LATE = auto()
    """It comes after `HidLink.late_by`, perhaps behind later replies."""
    DOUBLED = auto()
    """It comes again up to 0.9 s later."""
    SPLICED = auto()
    """The first or the last reports of the reply before it come first."""
    STALE = auto()
    """The whole reply before it comes first."""
    BEHIND = auto()
    """It adds one to `HidLink.behind`."""


class HidLink(Link):
    """The USB port, found at `unit.hid`.

    Each `receive` takes one output report, and each `Reply` is one input report.
    Late and doubled replies come out of `unit.advance`.
    """

    sources = frozenset({Command.FROM_USB})

    def __init__(self, ups: State) -> None:
        super().__init__(ups)
        self.chatter = True
        """Whether an ordinary input report precedes every fragment of a reply."""
        self.behind = 0
        """By how many requests each reply is held back, until a restart."""
        self.late_by = (0.5, 2.0)
        """The least and the most seconds that a late reply takes."""
        self.injected: Counter[HidFault] = Counter()
        """How often each fault has been injected."""
        self._previous: list[bytes] = []
        self._stale: list[bytes] = []
        self._withheld: list[list[bytes]] = []
        self._due: list[tuple[float, list[bytes]]] = []
        self._reported_at = ups.now
        self._reported_mains = ups.mains
        self.inject(0)

    def inject(
        self,
        rate: float,
        faults: Iterable[HidFault] = (
            HidFault.LATE,
            HidFault.DOUBLED,
            HidFault.SPLICED,
        ),
        seed: int = 0,
    ) -> None:
        """Damage this fraction of replies from now on, each by one of the faults."""
        self._rate = rate
        self._faults = tuple(faults)
        self._random = Random(seed)

    def leave_stale_reply(
        self, address: int = 0, count: int = 27, *, flushable: bool = False
    ) -> None:
        """Leave the reply to an earlier client's read waiting, with today's values.

        It precedes the next reply, as on the unit where a flush found nothing.
        A flushable one comes out of the next `unit.advance` instead.
        """
        words = self._ups.read(address, count)
        reports = _fragment(
            struct.pack(f">BBB{count}H", self._ups.unit_id, 3, 2 * count, *words)
        )
        if flushable:
            self._due.append((self._ups.now, reports))
        else:
            self._stale += reports

    @override
    def receive(self, data: bytes) -> list[Reply]:
        if len(data) != 1 + PAYLOAD_BYTES or data[0] != REQUEST_REPORT:
            self._ups.violations.append(f"not a Modbus output report: {data.hex()}")
            return []
        self._buffer += data[1:]
        size = request_size(self._buffer[1:]) or 1
        if self._buffer[1] == WRITE_MANY and len(self._buffer) <= size:
            return []
        frame, self._buffer = self._buffer[: 1 + size], b""
        self._ups.record(frame)
        if (reply := self._answer(frame)) is None:
            return []
        reports, self._stale = self._stale + self._spoil(_fragment(reply)), []
        if self.chatter:
            reports = [
                each for report in reports for each in (self._power_report(), report)
            ]
        return [
            Reply(report, 0 if i else self.reply_delay)
            for i, report in enumerate(reports)
        ]

    @override
    def unasked(self) -> list[Reply]:
        now, mains = self._ups.now, self._ups.mains
        reports = [
            report for at, reply in sorted(self._due) if at <= now for report in reply
        ]
        self._due = [(at, reply) for at, reply in self._due if at > now]
        if mains != self._reported_mains or (
            self._ups.discharging
            and now - self._reported_at >= POWER_REPORT_INTERVAL_SECONDS
        ):
            self._reported_at, self._reported_mains = now, mains
            reports.append(self._power_report())
        return [Reply(report) for report in reports]

    @override
    def restart(self) -> None:
        super().restart()
        self.behind = 0
        self._previous, self._stale, self._withheld, self._due = [], [], [], []

    def _spoil(self, reports: list[bytes]) -> list[bytes]:
        """Return the reports to send now in place of these."""
        previous, self._previous = self._previous, reports
        random, now = self._random, self._ups.now
        if random.random() < self._rate:
            fault = random.choice(self._faults)
            self.injected[fault] += 1
            match fault:
                case HidFault.LATE:
                    self._due.append((now + random.uniform(*self.late_by), reports))
                    return []
                case HidFault.DOUBLED:
                    self._due.append((now + random.uniform(0, 0.9), reports))
                case HidFault.SPLICED:
                    kept = random.randint(1, max(1, len(previous) - 1))
                    reports = (
                        random.choice((previous[:kept], previous[-kept:])) + reports
                    )
                case HidFault.STALE:
                    reports = previous + reports
                case HidFault.BEHIND:
                    self.behind += 1
        self._withheld.append(reports)
        due = max(len(self._withheld) - self.behind, 0)
        released, self._withheld = self._withheld[:due], self._withheld[due:]
        return [report for reply in released for report in reply]

    def _power_report(self) -> bytes:
        ups = self._ups
        runtime = min(round(ups.runtime), 0xFFFF)
        return struct.pack("<BBBH", POWER_REPORT, ups.mains, round(ups.charge), runtime)


def _fragment(frame: bytes) -> list[bytes]:
    return [
        bytes([REPLY_REPORT])
        + frame[start : start + PAYLOAD_BYTES].ljust(PAYLOAD_BYTES, b"\0")
        for start in range(0, len(frame), PAYLOAD_BYTES)
    ]

"""A UPS as apcupsd reports it."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from enum import IntFlag
from typing import override

from simulator.managed import ManagedUps
from simulator.unit import Reply

SHUTDOWN_DELAY_SECONDS = 5.0
_LOWEST_CHARGE_PERCENT = 5
_LEAST_RUNTIME_MINUTES = 3
_STARTED = datetime(2026, 1, 1, tzinfo=UTC)
_SELF_TEST = {"running": "IP", "passed": "OK", "failed": "NG"}
_TRANSFERS = {
    "none": "No transfers since turnon",
    "outage": "Low line voltage",
    "test": "Automatic or explicit self test",
}


class Flag(IntFlag):
    """The bits of `STATFLAG`. The first eight are also the words of `STATUS`."""

    CAL = 0x1
    TRIM = 0x2
    BOOST = 0x4
    ONLINE = 0x8
    ONBATT = 0x10
    OVERLOAD = 0x20
    LOWBATT = 0x40
    REPLACEBATT = 0x80
    COMMLOST = 0x100
    SHUTTING_DOWN = 0x200
    PLUGGED = 0x1000000
    BATTERY_PRESENT = 0x4000000


def frame(text: str) -> bytes:
    """Return a message with its length before it."""
    data = text.encode(errors="surrogateescape")
    return len(data).to_bytes(2) + data


class ApcupsdUnit(ManagedUps):
    """Answers `status` and `events`. Tests are started at the unit: `start_test`."""

    def __init__(
        self,
        dump: Iterable[str] | None = None,
        *,
        model: str = "Smart-UPS 1500",
        serial_number: str = "SIM0000001",
    ) -> None:
        super().__init__(model=model, serial_number=serial_number)
        self.dump = None if dump is None else list(dump)
        """Lines to serve in place of the live report."""
        self.overrides: dict[str, str | None] = {}
        """Fields of the live report to serve whatever the state. None removes one."""
        self.events = [f"{self._date(0)}apcupsd 3.14.14 startup succeeded"]
        self.poll_seconds = 0.0
        """For how long readings are cached on mains. The real default is 60."""
        self.shutting_down = False
        self.stops_its_host = False
        """Whether a low battery sets `shutting_down`, as it does in the real one."""
        self._cache: dict[str, str] = {}
        self._polled_at = 0.0

    @property
    def flags(self) -> Flag:
        """The live `STATFLAG`. A test shows as being on battery."""
        on_battery = self.testing or not self.mains
        holds = {
            Flag.CAL: self.testing and self.deep_test,
            Flag.TRIM: not on_battery and self.mode == "buck",
            Flag.BOOST: not on_battery and self.mode == "boost",
            Flag.ONLINE: not on_battery,
            Flag.ONBATT: on_battery,
            Flag.OVERLOAD: self.overload,
            Flag.LOWBATT: self.battery_low,
            Flag.REPLACEBATT: self.replace_battery,
            Flag.COMMLOST: not self.linked,
            Flag.SHUTTING_DOWN: self.shutting_down,
            Flag.PLUGGED | Flag.BATTERY_PRESENT: True,
        }
        return Flag(sum(flag for flag, is_set in holds.items() if is_set))

    def report(self) -> list[str]:
        """Return the lines of the answer to `status`."""
        if self.dump is not None:
            return self.dump
        expired = self.discharging or self.now >= self._polled_at + self.poll_seconds
        if not self._cache or (self.linked and expired):
            self._cache, self._polled_at = self._readings(), self.now
        fields = {
            "DATE": self._date(self._polled_at),
            "HOSTNAME": "server",
            "VERSION": "3.14.14 (31 May 2016) debian",
            "UPSNAME": "ups",
            "CABLE": "USB Cable",
            "DRIVER": "USB UPS Driver",
            "UPSMODE": "Stand Alone",
            "STARTTIME": self._date(0),
            "MODEL": f"{self.model} ",
            "STATUS": self._status(),
            **self._cache,
            "MBATTCHG": f"{_LOWEST_CHARGE_PERCENT} Percent",
            "MINTIMEL": f"{_LEAST_RUNTIME_MINUTES} Minutes",
            "MAXTIME": "0 Seconds",
            "LASTXFER": _TRANSFERS[self.last_transfer],
            "TONBATT": f"{self.discharging * (self.now - self.on_battery_since):.0f}"
            " Seconds",
            "SELFTEST": _SELF_TEST.get(self.test_result, "NO"),
            "STATFLAG": f"0x{self.flags:08X}",
            "SERIALNO": f"{self.serial_number}  ",
            "BATTDATE": "2024-08-10",
            "NOMINV": "230 Volts",
            "NOMBATTV": "48.0 Volts",
            "NOMPOWER": f"{self.rated_power} Watts",
            "NOMAPNT": f"{self.rated_apparent_power} VA",
            "FIRMWARE": self.firmware,
            **self.overrides,
        }
        lines = [f"{k:9}: {v}" for k, v in fields.items() if v is not None]
        lines.append(f"END APC  : {self._date(self.now)}")
        size = sum(len(line) + 1 for line in lines)
        return [f"APC      : 001,{len(lines):03},{size:04}", *lines]

    @override
    def receive(self, data: bytes) -> list[Reply]:
        """Answer one whole message, with one reply for each line."""
        self.record(data)
        lines = {b"status": self.report, b"events": self.events.copy}.get(data[2:])
        texts = lines() if lines else ["Invalid command"]
        return [*(Reply(frame(f"{text}\n")) for text in texts), Reply(frame(""))]

    @override
    def advance(self, seconds: float) -> list[Reply]:
        super().advance(seconds)
        nearly_empty = (
            self.battery_low
            or self.charge <= _LOWEST_CHARGE_PERCENT
            or self.runtime <= 60 * _LEAST_RUNTIME_MINUTES
        )
        if not (self.stops_its_host and nearly_empty) or self.mains:
            self.cancel("host")
        elif self.seconds_left("host") < 0 and not self.shutting_down:
            self.schedule("host", SHUTDOWN_DELAY_SECONDS, self._stop_host)
        return []

    @override
    def restart(self) -> None:
        self.shutting_down = False

    def _stop_host(self) -> None:
        self.shutting_down = True

    def _status(self) -> str:
        if self.shutting_down:
            return "SHUTTING DOWN"
        if not self.linked:
            return "COMMLOST "
        return "".join(f"{flag.name} " for flag in self.flags if flag < Flag.COMMLOST)

    def _readings(self) -> dict[str, str]:
        return {
            "LINEV": f"{self.input_voltage:.1f} Volts",
            "LOADPCT": f"{self.output_load:.1f} Percent",
            "BCHARGE": f"{self.charge:.1f} Percent",
            "TIMELEFT": f"{self.runtime / 60:.1f} Minutes",
            "OUTPUTV": f"{self.output_voltage:.1f} Volts",
            "ITEMP": f"{self.temperature:.1f} C",
            "BATTV": f"{self.battery_voltage:.1f} Volts",
            "LINEFREQ": f"{self.input_frequency:.1f} Hz",
            "OUTCURNT": f"{self.output_current:.2f} Amps",
        }

    @staticmethod
    def _date(seconds: float) -> str:
        return f"{_STARTED + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S %z}  "

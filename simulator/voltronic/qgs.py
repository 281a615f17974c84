"""The protocol of Voltronic's larger units, whose status request is QGS."""

from dataclasses import dataclass, field
from math import inf
import re
from typing import override

from simulator.megatec import MegatecUnit

_MINUTES = r"(\.[2-9]|(?!00)\d\d)"
_TIMED_TEST = re.compile(f"T{_MINUTES}")
_SHUTDOWN = re.compile(rf"S{_MINUTES}(?:R(\d{{4}}))?")
_OUTLET = re.compile(r"SK(ON|OFF)([1-4])")
_OPTION = re.compile(r"P([ED])([A-Z])")
_LOW_BATTERY, _OVERLOAD = 8, 9


@dataclass(kw_only=True, eq=False)
class QgsUnit(MegatecUnit):
    """An on-line unit that says (ACK or (NAK, and knows neither M, Q nor C."""

    online: bool = True
    maker: str = ""
    model: str = "G3K"
    version: str = "00072.07"
    nominal_current: int = 13
    cells: int = 36
    refusal: bytes | None = b"(NAK"
    ack: bytes = b"(ACK"

    speaks_q1: bool = False
    """Whether it answers Q1 and QS as well."""
    serial_number: str = "83321907100001"
    rated_va: int = 3000
    eco: bool = False
    warnings: set[int] = field(default_factory=set)
    """The bits of QWS, counted from 1. It adds low battery and overload itself."""
    fault: str = "41"
    """The code that QFS gives while `failed`."""
    test_failed: bool = False
    outlets: dict[int, bool] = field(default_factory=lambda: {1: True})
    options: dict[str, bool] = field(
        default_factory=lambda: {x: x in "pbrahcz" for x in "pbrahczovegfjlm"}
    )
    """The letters of QFLAG. Without `r`, the output stays off after an outage."""

    @override
    def _query(self, request: str) -> str | None:
        blocks, volts = self.cells // 6, self.nominal_voltage
        if request in ("Q1", "QS"):
            return self._status() if self.speaks_q1 else None
        if request in ("F", "I"):
            return super()._query(request)
        answers = {
            "QPI": "PI01",
            "QGS": f"{self._meters()} {self._flags()}",
            "QMOD": self._mode(),
            "QBV": f"{self.cell_voltage * self.cells:05.1f} {blocks:02} 01 "
            f"{self.charge:03.0f} {min(self.runtime // 60, 999):03.0f}",
            "QRI": f"{volts:05.1f} {self.nominal_current:03} {2 * self.cells:05.1f} "
            f"{self.nominal_frequency:04.1f}",
            "QMD": f"{self.model:#>15} {self.rated_va:#>7} 80 1/1 {volts:03.0f} "
            f"{volts:03.0f} {blocks:02} 12.0",
            "QVFW": f"VERFW:{self.version}",
            "QID": self.serial_number,
            "QWS": self._warnings(),
            # Asked without a fault, real units describe one that they do not have.
            "QFS": f"{self.fault if self.failed else 14} {self._meters()} 01101100",
            "QFLAG": f"E{self._letters(True)}D{self._letters(False)}",
            **{f"QSK{number}": f"{on:d}" for number, on in self.outlets.items()},
        }
        return f"({answers[request]}" if request in answers else None

    @override
    def _command(self, request: str) -> bool:
        if request.startswith("T"):
            return self._test(request)
        if request == "CT":
            self.cancel_test()
        elif request == "CS":
            self.cancel_shutdown()
        elif request == "SON":
            self.output_on, self._off_since = True, None
            self.cancel_shutdown()
        elif request == "SOFF":
            self.shut_down(0, inf)
        elif request == "BZON" or (request == "BZOFF" and self._buzzing):
            self.beeper = request == "BZON"
        elif found := _SHUTDOWN.fullmatch(request):
            if not self.ignores_shutdown:
                self.shut_down(60 * float(found[1]), self._seconds_off(found[2]))
        elif (found := _OUTLET.fullmatch(request)) and int(found[2]) in self.outlets:
            self.outlets[int(found[2])] = found[1] == "ON"
        elif (found := _OPTION.fullmatch(request)) and found[2].lower() in self.options:
            self.options[found[2].lower()] = found[1] == "E"
        else:
            return False
        return True

    @override
    def _on_at(self) -> float | None:
        outage = self._off_since is not None and self._mains_since >= self._off_since
        return None if outage and not self.options["r"] else super()._on_at()

    @property
    def _buzzing(self) -> bool:
        return self.beeper and (self.discharging or self.failed or bool(self.warnings))

    def _test(self, request: str) -> bool:
        found = _TIMED_TEST.fullmatch(request)
        seconds = 60 * float(found[1]) if found else {"T": 10, "TL": inf}.get(request)
        if seconds is None or self._mode() not in "LE":
            return False
        self.start_test(seconds)
        return True

    def _mode(self) -> str:
        modes = {
            "F": self.failed,
            "S": not self.output_on,
            "B": not self.mains,
            "T": self.testing,
            "Y": self.bypass,
            "E": self.eco,
        }
        return next((letter for letter, now in modes.items() if now), "L")

    def _meters(self) -> str:
        volts = self.input_voltage if self.mains else self.input_voltage_on_battery
        load, hertz = self.load * self.output_on, self.nominal_frequency
        heat = "---.-" if self.temperature is None else f"{self.temperature:05.1f}"
        return (
            f"{volts:05.1f} {hertz * self.mains:04.1f} {self.output_voltage:05.1f} "
            f"{hertz * self.output_on:04.1f} {self.nominal_current * load / 100:05.1f} "
            f"{load:03.0f} 373.3 374.3 {self.cell_voltage * self.cells:05.1f} "
            f"---.- {heat}"
        )

    def _flags(self) -> str:
        flags = (
            *(self.online, not self.online),
            not self.mains,
            self.battery_low,
            self._mode() in "YE",
            self.failed,
            False,
            self.testing,
            self.stuck_bits.get(1, self.shutdown_active),
            not self.beeper,
            *(self.test_failed, not self.test_failed),
        )
        return "".join(f"{flag:d}" for flag in flags)

    def _warnings(self) -> str:
        own = {_LOW_BATTERY: self.battery_low, _OVERLOAD: self.load > 100}
        bits = (bit in self.warnings or own.get(bit, False) for bit in range(1, 65))
        return "".join(f"{bit:d}" for bit in bits)

    def _letters(self, enabled: bool) -> str:
        return "".join(letter for letter, on in self.options.items() if on == enabled)

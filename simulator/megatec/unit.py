"""The requests and replies of a Megatec unit."""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import inf
import re
from typing import Literal, override

from simulator.unit import Reply

from .power import PowerStage

_MAX_REQUEST_BYTES = 32
_PRINTABLE = re.compile(rb"[ -~]*")
_TIMED_TEST = re.compile(r"T(?!00)(\d\d)")
_SHUTDOWN = re.compile(r"S(\.[2-9]|0[1-9]|10)(?:R(\d{4}))?")
_QS_SHUTDOWN = re.compile(r"S(\.[2-9]|0[1-9])R(\d{4})")
_QS_TEST_CELL_VOLTAGE = 13 / 6


@dataclass(kw_only=True, eq=False)
class MegatecUnit(PowerStage):
    """A Megatec UPS. Every option is also an attribute that may change at any time.

    `requests`, `commands`, `hangs_on` and the keys of `replies` leave out the CR.
    """

    dialect: Literal["Q1", "QS", "D"] = "Q1"
    """The status request that the unit knows. It refuses the other two."""
    online: bool = False
    """On-line units report volts per cell, standby units those of the whole pack."""
    baudrate: int = 2400
    reply_delay: float = 0.04

    maker: str = "Simulated"
    model: str = "Q1-1500"
    version: str = "V1.0"
    nominal_voltage: float = 230.0
    nominal_current: int = 6
    nominal_frequency: float = 50.0
    cells: int = 12
    """Lead cells of 2 V in the pack."""
    rated_battery_voltage: float | None = None
    """What F gives in place of 2 V a cell, such as the charger's voltage."""

    input_voltage: float = 229.4
    """That of mains while present. Far from nominal, a standby unit regulates it."""
    temperature: float | None = 31.5
    bypass: bool = False
    failed: bool = False
    beeper: bool = True

    terminator: bytes = b"\r"
    """What ends each reply. Some units leave it out."""
    refusal: bytes | None = None
    """The answer to an unknown request: None echoes it, and b"" is silence."""
    ack: bytes = b""
    """The answer to a command that was accepted."""
    replies: dict[bytes, bytes] = field(default_factory=dict)
    """Exact answers to send instead of handling a request. b"" is silence."""
    hangs_on: Collection[bytes] = ()
    """Requests after which the unit says nothing until `restart`."""
    garble_next: int = 0
    """How many of the next requests arrive corrupt, and so are answered with @."""
    stuck_bits: dict[int, bool] = field(default_factory=dict)
    """Status bits, by number, that never change."""
    mains_bit_in_test: bool = False
    """Sets the bit for a failure of mains during a test as well."""
    fixed_fault_voltage: float | None = None
    input_voltage_on_battery: float = 0.0
    qs_letter: str = "V"
    has_qi: bool = True
    early_firmware: bool = False
    """Never restores the output after R0001 or R0002."""
    ignores_shutdown: bool = False
    """Accepts the shutdown commands and does nothing."""
    s00_disables_backup: bool = False
    """Takes S00R0000, leaves the load on, and gives no backup until C."""

    def __post_init__(self) -> None:
        super().__init__()
        self.restart()

    @override
    def restart(self) -> None:
        self._buffer = b""
        self._hung = False
        self._dip: float | None = None

    @override
    def set_mains(self, present: bool) -> None:
        super().set_mains(present)
        if not present:
            self.dip(self.input_voltage_on_battery)
        self._settle()

    def dip(self, volts: float) -> None:
        """Have a glitch, which the fault voltage holds until the next status read."""
        self._dip = volts if self._dip is None else min(volts, self._dip)

    @property
    def cell_voltage(self) -> float:
        """Volts per cell: raised by the charger, and sagging under load."""
        level = self.charge / 100
        if self.mains and not self.discharging:
            return 2.05 + 0.22 * level
        sag = 0.15 * self.load / 100 if self.discharging else 0.0
        return 1.80 + 0.33 * level - sag

    @property
    def output_voltage(self) -> float:
        """Volts at the outlets."""
        if not self.output_on:
            return 0.0
        if self.discharging or (self.online and not self.bypass):
            return self.nominal_voltage
        return self.input_voltage * self._tap

    @property
    def _tap(self) -> float:
        """The ratio of the transformer tap in use: above 1 boosts, below 1 bucks."""
        if self.online or self.bypass:
            return 1.0
        if self.input_voltage < 0.9 * self.nominal_voltage:
            return 1.15
        return 0.85 if self.input_voltage > 1.08 * self.nominal_voltage else 1.0

    @override
    def receive(self, data: bytes) -> list[Reply]:
        *requests, rest = (self._buffer + data).split(b"\r")
        self._buffer = rest[: _MAX_REQUEST_BYTES + 1]
        answers = [self._answer(request) for request in requests]
        return [Reply(answer, self.reply_delay) for answer in answers if answer]

    def _answer(self, request: bytes) -> bytes:
        self.record(request)
        self._hung = self._hung or request in self.hangs_on
        if self._hung:
            return b""
        if request in self.replies:
            return self.replies[request]
        answer = self._handle(request)
        return answer and answer + self.terminator

    def _handle(self, request: bytes) -> bytes:
        if self.garble_next:
            self.garble_next -= 1
            return b"@"
        if len(request) > _MAX_REQUEST_BYTES or not _PRINTABLE.fullmatch(request):
            return b"@"
        text = request.decode()
        if answer := self._query(text):
            return answer.encode("latin-1")
        if self._command(text):
            self.commands.append(text)
            return self.ack
        return request if self.refusal is None else self.refusal

    def _query(self, request: str) -> str | None:
        match request, self.dialect:
            case _ if request == self.dialect:
                return self._status()
            case "F", _:
                return self._rating()
            case "I", "Q1" | "D":
                return f"#{self.maker:15.15} {self.model:10.10} {self.version:10.10}"
            case "M", "QS":
                return self.qs_letter
            case "QI", "QS" if self.has_qi:
                return self._extra_status()
        return None

    def _command(self, request: str) -> bool:
        """Carry out a command, and tell whether it is one that the unit knows."""
        shutdown = _QS_SHUTDOWN if self.dialect == "QS" else _SHUTDOWN
        if request == "Q":
            self.beeper = not self.beeper
        elif request == "T":
            if self.dialect != "QS" or self.cell_voltage > _QS_TEST_CELL_VOLTAGE:
                self.start_test(10)
        elif request == "TL":
            self.start_test(inf)
        elif found := _TIMED_TEST.fullmatch(request):
            self.start_test(60 * int(found[1]))
        elif request == "CT":
            self.cancel_test()
        elif request == "C":
            self.cancel_shutdown()
        elif request == "S00R0000" and self.s00_disables_backup:
            self.backup_disabled = True
        elif found := shutdown.fullmatch(request):
            if not self.ignores_shutdown:
                self.shut_down(
                    60 * float(found[1]),
                    self._seconds_off(found[2]),
                    count_from_mains=self.dialect == "QS",
                )
        else:
            return False
        return True

    def _seconds_off(self, minutes: str | None) -> float:
        match minutes:
            case None:
                return 0.0
            case "0000":
                # "Stay off", except to a V unit that is told so while on battery.
                is_v = self.dialect == "QS" and self.qs_letter == "V"
                return 0.0 if is_v and not self.mains else inf
            case "0001" | "0002" if self.early_firmware:
                return inf
            case _:
                return 60.0 * int(minutes)

    def _status(self) -> str:
        volts = self.input_voltage if self.mains else self.input_voltage_on_battery
        fault = volts if self._dip is None else self._dip
        self._dip = None
        if self.fixed_fault_voltage is not None:
            fault = self.fixed_fault_voltage
        # QS puts the output's frequency where Q1 has the input's.
        live = self.output_on if self.dialect == "QS" else self.mains
        cell = self.cell_voltage
        fields = (
            f"{volts:05.1f}",
            f"{fault:05.1f}",
            f"{self.output_voltage:05.1f}",
            f"{self.load * self.output_on:03.0f}",
            f"{self.nominal_frequency * live:04.1f}",
            f"{cell:04.2f}" if self.online else f"{cell * self.cells:04.1f}",
            "--.-" if self.temperature is None else f"{self.temperature:04.1f}",
            self._status_bits(),
        )
        return "(" + " ".join(fields)

    def _status_bits(self) -> str:
        through = self.output_on and not self.discharging
        bits = {
            7: not self.mains or (self.testing and self.mains_bit_in_test),
            6: self.battery_low,
            5: through and (self.bypass or self._tap != 1),
            4: self.failed,
            3: not self.online,
            2: self.testing,
            1: self.shutdown_active,
            0: self.beeper,
        } | self.stuck_bits
        return "".join("1" if bit else "0" for bit in bits.values())

    def _rating(self) -> str:
        pack = self.rated_battery_voltage or 2 * self.cells
        battery = f"{pack:05.2f}" if pack < 100 else f"{pack:05.1f}"
        return (
            f"#{self.nominal_voltage:05.1f} {self.nominal_current:03d} "
            f"{battery} {self.nominal_frequency:04.1f}"
        )

    def _extra_status(self) -> str:
        amps = self.nominal_current * self.load * self.output_on / 100
        # The transfer voltages, and the undocumented rest, are a Salicru SPS ONE's.
        return (
            f"({self.charge:03.0f} {self.runtime:05.0f} "
            f"{self.nominal_frequency * self.mains:04.1f} {amps:05.1f} "
            "169 279 0 0000010000102000"
        )

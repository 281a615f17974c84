"""The items of a Newave unit."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from random import Random
import re
from typing import override

from simulator.unit import Reply, Unit

from .envelope import Checksum, Envelope, Request
from .events import Event, calendar_stamp, next_events, tick_stamp

_STATUS_FIXED = 0x8080_8080
_STATUS_DEFINED = 0x3F7F_7173
_ALARMS_FIXED = 0x80_8080_8080_8080
_ALARM_ITEMS = (*range(601, 642), 3009)
"""In the order of their bits, seven to a byte."""
_INPUT_BAD, _OVERLOAD, _BYPASS_BAD, _OUTPUT_OFF = 618, 620, 621, 622

_ALARM_RESET = 0x0001
_SWITCH_ON = 0x8000
_SWITCHES = {
    0x0010: "inverter_on",
    0x0020: "rectifier_on",
    0x0040: "bypass_on",
    0x0100: "eco_mode",
    0x0200: "energy_management",
    0x1000: "global_parallel",
}

_ADDED_IN_1_8 = frozenset({105, 112, 170, 171, 3025})
_COMMAND_LEVEL = 5
_FUNCTION_LEVEL = 9
_ACCESS_SECONDS = 30 * 60

# Each model has event codes of its own; these two are made up.
_MAINS_LOST, _MAINS_BACK = 0x0101, 0x0102


@dataclass(kw_only=True, eq=False)
class NewaveUnit(Unit):
    """A three-phase Newave UPS, in whatever envelope it is given.

    Options other than the envelope's are attributes that may change at any time.
    """

    request_frame: str
    reply_frame: str
    checksum: Checksum = "none"
    address: str = ""

    baudrate: int = 9600
    reply_delay: float = 0.02
    revision: float = 1.8
    """Of the protocol, from 1.5 on."""
    decimal: bool = False
    """Spell items 3017, 3018 and 806 in decimal, not in hex."""
    counts_per_volt: int = 1
    counts_per_amp: int = 1
    ack: str | None = None
    """The data of a reply to a Set that was accepted. None is silence."""
    refusal: str | None = None
    """The data of a reply to an unknown, malformed or locked item. None is silence."""
    replies: dict[int, str | None] = field(default_factory=dict)
    """Data to send for a Get of an item instead of its value. None refuses it."""

    model: str = "SIM3"
    unique_id: str = "0012301"
    slot: int = 1
    relay_inputs: str = "0100"
    relay_outputs: str = "10010"
    input_voltages: tuple[float, float, float] = (229, 231, 228)
    output_voltages: tuple[float, float, float] = (230, 230, 230)
    load_offsets: tuple[float, float, float] = (0.0, 2.5, -2.5)
    """How far the load of each phase is from `load`."""
    rated_current: float = 40.0

    inverter_on: bool = True
    rectifier_on: bool = True
    bypass_on: bool = False
    eco_mode: bool = False
    energy_management: bool = False
    global_parallel: bool = False

    supported_status: int = _STATUS_DEFINED
    stuck_bits: dict[int, bool] = field(default_factory=dict)
    """Status bits, by number, to hold: an open breaker, or junk outside the mask."""
    alarms: set[int] = field(default_factory=set)
    """Alarms, by item number, besides those that follow from the unit's state."""
    battery_condition: int = 0
    battery_status: int = 0
    output_source: int = 0

    events: deque[Event] = field(default_factory=lambda: deque(maxlen=64))
    age: float = 86400.0
    """Seconds from the installation until the unit was made."""
    clock: datetime | None = None
    """What the unit's clock showed when it was made. None counts ticks."""

    scramble: Callable[[int], int] | None = None
    """Turns a challenge into the password. With None, no password is right."""
    supported_commands: int = _ALARM_RESET + sum(_SWITCHES)
    mask_needs_password: bool = False
    """The document leaves open whether reading item 806 is protected too."""
    functions: dict[int, Callable[[str], str]] = field(default_factory=dict)
    """Firmware functions by number, from input values to output values."""
    boards: dict[int, list[str]] = field(default_factory=dict)
    """The parameters that each board type was last given."""

    def __post_init__(self) -> None:
        super().__init__()
        self._envelope = Envelope(
            self.request_frame, self.reply_frame, self.checksum, self.address
        )
        self._random = Random(0)
        self._acknowledged: set[int] = set()
        self.restart()

    @override
    def restart(self) -> None:
        self._envelope.reset()
        self._challenge: int | None = None
        self._level = 0
        self._access_until = 0.0

    @property
    def access_level(self) -> int:
        """The level that the host has unlocked, while that lasts."""
        return self._level if self.now < self._access_until else 0

    @property
    @override
    def discharging(self) -> bool:
        return self._inverter_feeds and not self._rectifier_runs

    @property
    def _rectifier_runs(self) -> bool:
        return self.mains and self.rectifier_on

    @property
    def _bypass_feeds(self) -> bool:
        return self.output_on and self.mains and (self.bypass_on or self.eco_mode)

    @property
    def _inverter_feeds(self) -> bool:
        return self.output_on and self.inverter_on and not self._bypass_feeds

    @override
    def set_mains(self, present: bool) -> None:
        if present != self.mains:
            super().set_mains(present)
            self._route_power()
            self.log_event(_MAINS_BACK if present else _MAINS_LOST)

    @override
    def advance(self, seconds: float) -> list[Reply]:
        unasked = super().advance(seconds)
        if self.charge <= 0:
            self._route_power()
        if self._acknowledged:
            self._acknowledged &= self._active_alarms()
        return unasked

    def log_event(self, code: int) -> None:
        """Add an event that happens now to the buffer."""
        if self.clock:
            time = calendar_stamp(self.clock + timedelta(seconds=self.now))
        else:
            time = tick_stamp(self.age + self.now)
        self.events.append(Event(code, self._status(), time))

    def _route_power(self) -> None:
        inverter = self.inverter_on and (self._rectifier_runs or self.charge > 0)
        bypass = self.mains and (self.bypass_on or self.eco_mode)
        self.output_on = inverter or bypass

    @override
    def receive(self, data: bytes) -> list[Reply]:
        replies = []
        for request in self._envelope.feed(data):
            self.record(request.frame)
            if (answer := self._answer(request)) is not None:
                frame = self._envelope.wrap(request.xid, answer)
                replies.append(Reply(frame, self.reply_delay))
        return replies

    def _answer(self, request: Request) -> str | None:
        if self.revision < 1.8 and request.xid in _ADDED_IN_1_8:
            return self.refusal
        if request.type == "X":
            return self.ack if self._set(request.xid, request.data) else self.refusal
        value = self._get(request.xid, request.data)
        return self.refusal if value is None else value

    def _get(self, xid: int, data: str) -> str | None:
        if xid in self.replies:
            return self.replies[xid]
        if xid == 3021:
            return next_events(self.events, data)
        if xid == 3023:
            return self._call_function(data)
        return None if data else self._value(xid)

    def _value(self, xid: int) -> str | None:
        match xid:
            case 3017:
                return self._spell(self._status(), 8)
            case 3018:
                return self._spell(self.supported_status, 8)
            case 645:
                return f"{self._alarm_bits():014X}"
            case 3024:
                return ",".join(str(round(value)) for value in self._measures())
            case 3025:
                return f"I:{self.relay_inputs}O:{self.relay_outputs}"
            case 3022:
                self._challenge = self._random.getrandbits(32)
                return f"{self._challenge:08X}"
            case 806 if (
                self.access_level >= _COMMAND_LEVEL or not self.mask_needs_password
            ):
                return self._spell(self.supported_commands, 4)
            case 102 | 112:
                return self.model
            case 105:
                return self.unique_id
            case 171:
                return str(self.slot)
        return None

    def _set(self, xid: int, data: str) -> bool:
        match xid:
            case 3022:
                return self._authorize(data)
            case 806:
                return self._command(data)
            case 3023:
                return self._call_function(data) is not None
            case 170:
                return self._configure_board(data)
        return False

    def _spell(self, value: int, hex_digits: int) -> str:
        return str(value) if self.decimal else f"{value:0{hex_digits}X}"

    def _status(self) -> int:
        alarms = self._active_alarms()
        bits = {
            0: self.mains,
            1: self.mains,
            4: self._rectifier_runs,
            5: self._inverter_feeds,
            6: self._bypass_feeds,
            12: self._rectifier_runs and self.charge < 100,
            13: self.discharging,
            14: self.battery_low,
            17: True,  # The maintenance bypass is open in normal operation.
            22: self.output_on,
            24: not self.output_on,
            25: self.eco_mode,
            26: self.energy_management,
            27: self.global_parallel,
            28: bool(alarms - self._acknowledged),
            29: bool(alarms),
        } | self.stuck_bits
        return _STATUS_FIXED | sum(on << bit for bit, on in bits.items())

    def _active_alarms(self) -> set[int]:
        derived = {
            _INPUT_BAD: not self.mains,
            _BYPASS_BAD: not self.mains,
            _OVERLOAD: self.load > 100,
            _OUTPUT_OFF: not self.output_on,
        }
        return self.alarms | {xid for xid, active in derived.items() if active}

    def _alarm_bits(self) -> int:
        last = self.battery_condition | self.battery_status << 2
        bits = _ALARMS_FIXED | (last | self.output_source << 4) << 48
        for xid in self._active_alarms():
            byte, bit = divmod(_ALARM_ITEMS.index(xid), 7)
            bits |= 1 << (8 * byte + bit)
        return bits

    def _measures(self) -> list[float]:
        loads = [max(0, self.load + x) * self.output_on for x in self.load_offsets]
        return [
            self.runtime / 60,
            self.charge,
            *(v * self.mains * self.counts_per_volt for v in self.input_voltages),
            *(v * self.output_on * self.counts_per_volt for v in self.output_voltages),
            *(load / 100 * self.rated_current * self.counts_per_amp for load in loads),
            *(load * 10 for load in loads),
        ]

    def _authorize(self, data: str) -> bool:
        if not re.fullmatch("[0-9][0-9A-F]{8}", data):
            return False
        level, password = int(data[0]), int(data[1:], 16)
        # A challenge serves once, or a password that was overheard would work again.
        challenge, self._challenge = self._challenge, None
        if level and not (
            challenge is not None
            and self.scramble
            and password == self.scramble(challenge) & 0xFFFF_FFFF
        ):
            return False
        self._level = level
        self._access_until = self.now + _ACCESS_SECONDS
        return True

    def _command(self, data: str) -> bool:
        spelling = "[0-9]{1,5}" if self.decimal else "[0-9A-F]{4}"
        if self.access_level < _COMMAND_LEVEL or not re.fullmatch(spelling, data):
            return False
        word = int(data, 10 if self.decimal else 16)
        wanted = word & ~_SWITCH_ON
        if not wanted or wanted & ~self.supported_commands:
            return False
        if wanted & _ALARM_RESET:
            self._acknowledged = self._active_alarms()
        for bit, switch in _SWITCHES.items():
            if wanted & bit:
                setattr(self, switch, bool(word & _SWITCH_ON))
                self._route_power()
        self.commands.append(f"806 {word:04X}")
        return True

    def _call_function(self, data: str) -> str | None:
        found = re.fullmatch("([0-9]{2})(.{0,111})", data)
        if self.access_level < _FUNCTION_LEVEL or not found:
            return None
        if not (function := self.functions.get(int(found[1]))):
            return None
        self.commands.append(f"3023 {data}")
        return function(found[2])

    def _configure_board(self, data: str) -> bool:
        if not (found := re.fullmatch("([0-9])(0[1-9]|10)(.{1,94})", data)):
            return False
        parameters = found[3].split(",")
        if len(parameters) != int(found[2]):
            return False
        self.boards[int(found[1])] = parameters
        self.commands.append(f"170 {data}")
        return True

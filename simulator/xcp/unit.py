"""A unit on its wire: frames in, authorization, frames out."""

from collections.abc import Mapping
from math import inf
from typing import TypedDict, Unpack, override

from simulator.unit import Reply

from .commands import (
    AUTHORIZE,
    EXIT_TO_MENU,
    RECOGNIZED,
    REQUESTED_MODE,
    SELECT,
    UNREQUESTED_MODE,
    Command,
)
from .power import EPSILON_SECONDS, Timer
from .profile import Profile
from .state import CONTROL_POWER_ON, Ups
from .wire import ACK_BLOCK, Ack, Acknowledged, Receiver, RefusedError, sequences

STANDARD_CODE = bytes.fromhex("69e8d5")
AUTHORIZATION_SECONDS = 16
SERVICE_PORT_IDLE_SECONDS = 40
MODES = (REQUESTED_MODE, UNREQUESTED_MODE)
IDENTITY, STATUS, METERS, ALARMS = b"\x31", b"\x33", b"\x34", b"\x35"


class Options(TypedDict, total=False):
    """What every model can be made with. Each is also an attribute of the unit."""

    model: str
    baudrate: int
    """9600 unless given."""
    reply_delay: float
    """Seconds before an answer begins, 0.02 unless given."""
    authorization_pause: float
    """Seconds after authorization in which a command is lost, none unless given."""
    password: str
    """Six characters that authorize in place of the standard code."""
    ascii_mode: bool
    """Hear and speak only ASCII computer mode."""
    service_port: bool
    """Lose the first byte after 40 s of silence, or after leaving XCP mode."""


class XcpUnit(Ups):
    """A UPS that speaks XCP.

    Besides `Options` and what `Unit` has, a test can use the following.

    Power
        `bypass`, `input_voltage`, `temperature`, `line_events`, `press_button()`.
        `outlets[n]` has `on`, `auto_off`, `auto_on` and `failed`.
        `forced_status` replaces the overall status byte (0x62 is boost).
    Meters and alarms
        `meters[n]` pins a reading and `statistics[n]` sets one. `meter_map[n]` is a
        meter's format byte and `alarm_map` a set: change them before the host reads
        the ID block. `set_alarm(n, level)` raises any alarm; `alarms` are the active.
        `history` holds events, `log()` adds one and `fill_history()` many.
    Tests
        `battery_test_fails` and `system_test_fails` decide the next result, kept in
        `battery_result` and `system_result`. `strings` is the per-string data.
    Settings
        `clock` (a naive datetime), `clock_format` ("bcd", "julian" or "binary"),
        `serial_number`, `parameters[n]`, `strategy`, `voltage_step`, `scratchpad[n]`,
        `ports[n]`, `fields[n]`, `provided`, `power_source`.
    Link
        `refusals[code] = Ack.BUSY` refuses a command, and `Ack.ACCEPTED` there has it
        acknowledged and not carried out. `unanswered` codes are carried out in silence,
        and `delays[code]` replaces `reply_delay`. `open_commands` are the control codes
        that need no authorization. `unrequested` and `xcp_mode` show the mode.

    `requests` holds whole frames, in binary. `commands` holds a name, the values and
    any outlet, such as "off_and_restart 120 outlet 2". Questions, refused commands
    and the choice of mode or sub-unit are not in it.
    """

    def __init__(
        self, profile: Profile, table: Mapping[int, Command], **options: Unpack[Options]
    ) -> None:
        super().__init__(profile)
        self.table = table
        self.authorization_pause = 0.0
        self.password: str | None = None
        self.ascii_mode = False
        self.service_port = False
        self.refusals: dict[int, Ack] = {}
        self.unanswered: set[int] = set()
        self.delays: dict[int, float] = {}
        self.open_commands = {*MODES, SELECT}
        for name, value in options.items():
            if name not in Options.__optional_keys__:
                raise TypeError(f"{name} is not an option of a simulated XCP unit")
            setattr(self, name, value)
        self._receiver = Receiver(profile.max_command)
        self._authorized = self._heard = -inf
        self._pushed_summary = b""
        self._pushed_status = self._pushed_identity = 0.0

    @override
    def restart(self) -> None:
        self._receiver = Receiver(self.profile.max_command)
        self._authorized = self._heard = -inf
        self.unrequested, self.xcp_mode = False, True
        self.line_events = 0
        self.provided = self.history_sent = None
        self.log(CONTROL_POWER_ON)

    @override
    def receive(self, data: bytes) -> list[Reply]:
        if not data:
            return []
        if change := self.timers.pop(Timer.BAUDRATE, None):
            change.action()
        if self.service_port and self.now - self._heard > SERVICE_PORT_IDLE_SECONDS:
            data = data[1:]
        self._heard = self.now
        replies = []
        for frame in self._receiver.feed(data, self.now, ascii_mode=self.ascii_mode):
            self.record(frame)
            if self._admit(frame[2:-1]):
                replies += self._answer(frame[2:-1])
        return replies

    @override
    def advance(self, seconds: float) -> list[Reply]:
        """Let time pass. However long the step, each block is pushed at most once."""
        super().advance(seconds)
        if not self.unrequested:
            return []
        now, due = self.now + EPSILON_SECONDS, []
        if now - self._pushed_identity >= 120:
            self._pushed_identity = self.now
            due.append(IDENTITY)
        summary = self._summary()
        if now - max(self._heard, self._pushed_status) >= 30:
            self._pushed_status = self.now
            due += [STATUS, ALARMS, METERS]
        elif summary != self._pushed_summary:
            due += [STATUS, ALARMS]
        self._pushed_summary = summary
        return [reply for request in due for reply in self._answer(request)]

    def execute(self, request: bytes) -> tuple[int, bytes]:
        """Carry out an admitted command, and return its block's number and data."""
        code, args = request[0], request[1:]
        try:
            command = self._command(request)
            answer = command.run(self, args)
        except RefusedError as refusal:
            return ACK_BLOCK, bytes([refusal.ack]) + request
        if not isinstance(answer, Acknowledged):
            return command.block or code - 0x30, answer
        if answer.name:
            self.note(answer.name)
        return ACK_BLOCK, bytes([answer.ack, code]) + (answer.echo or args)

    def note(self, name: str) -> None:
        """Note a command that was carried out."""
        self.commands.append(name)

    def _command(self, request: bytes) -> Command:
        code = request[0]
        if code in self.refusals:
            raise RefusedError(self.refusals[code])
        if code not in self.table:
            known = code in RECOGNIZED
            raise RefusedError(Ack.NOT_IMPLEMENTED if known else Ack.UNRECOGNIZED)
        if len(request) not in self.table[code].lengths:
            raise RefusedError(Ack.INVALID)
        return self.table[code]

    def _admit(self, request: bytes) -> bool:
        """Say whether a request gets an answer. Any request uses up authorization."""
        code = request[0]
        age, self._authorized = self.now - self._authorized, -inf
        if code == AUTHORIZE:
            secret = self.password.encode() if self.password else STANDARD_CODE
            if request[1:] == secret:
                self._authorized = self.now
            return False
        if age < self.authorization_pause - EPSILON_SECONDS:
            return False
        if (
            code >= 0x80
            and code not in self.open_commands
            and age > AUTHORIZATION_SECONDS
        ):
            return False
        # A unit with menus stays in them until the host sets a mode.
        self.xcp_mode |= code in MODES or EXIT_TO_MENU not in self.table
        return self.xcp_mode

    def _answer(self, request: bytes) -> list[Reply]:
        self.settle()
        block, data = self.execute(request)
        self.settle()
        if not self.xcp_mode:
            self._heard = -inf
        if request[0] == UNREQUESTED_MODE:
            self._pushed_identity, self._pushed_summary = self.now, self._summary()
        if request[0] in self.unanswered:
            return []
        frames = sequences(block, data, self.profile.sequence_sizes.get(block, ()))
        return [
            Reply(
                f"{frame.hex().upper()}\r\n".encode() if self.ascii_mode else frame,
                0.0 if index else self.delays.get(request[0], self.reply_delay),
            )
            for index, frame in enumerate(frames)
        ]

    def _summary(self) -> bytes:
        """Return what, when it changes, is pushed at once."""
        return self.execute(STATUS)[1][:5] + self.execute(ALARMS)[1]

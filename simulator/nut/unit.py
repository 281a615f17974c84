"""A UPS as its NUT driver shows it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import override

from simulator.managed import ManagedUps
from simulator.unit import Reply

from .words import RefusalError, listing, quote, split

_TEST_RESULTS = {
    "none": "No test initiated",
    "running": "In progress",
    "passed": "Done and passed",
    "failed": "Done and error",
    "aborted": "Aborted",
}
_MODES = {"bypass": "BYPASS", "boost": "BOOST", "buck": "TRIM", "eco": "ECO"}
_CHOICES = {"input.sensitivity": ("low", "medium", "high")}
_RANGES = {"input.transfer.low": (160, 200), "input.transfer.high": (250, 290)}
_TEXT_LENGTH = 10


class NutUnit(ManagedUps):
    """Answers the requests that name it. Logins and rights are the server's job."""

    def __init__(
        self,
        dump: Mapping[str, str] | None = None,
        *,
        model: str = "Rack 1500",
        serial_number: str = "SIM0000001",
        outlets: int = 2,
    ) -> None:
        super().__init__(model=model, serial_number=serial_number, outlets=outlets)
        self.dump = None if dump is None else dict(dump)
        """Served in place of the live variables, with no commands or settings."""
        self.overrides: dict[str, str | None] = {}
        """Variables to serve whatever the state. None removes one."""
        self.description = "Simulated UPS"
        self.alarm = ""
        self.forced_shutdown = False
        """What the primary's `FSD` sets, and a restart of the server clears."""
        self.driver_connected = True
        self.obeys = True
        """While false, commands and settings get `OK`, and then fail in the driver."""
        self.order_delay = 0.0
        """Seconds from `OK` until the driver has carried an order out."""
        self.outcomes: list[str] = []
        """What `GET TRACKING` says of each order, oldest first."""
        self.settings = {
            "battery.runtime.low": "120",
            "input.sensitivity": "medium",
            "input.transfer.high": "280",
            "input.transfer.low": "170",
            "ups.delay.shutdown": "20",
            "ups.delay.start": "30",
            "ups.id": "rack",
        }
        self.instant_commands = self._instant_commands()
        if dump is not None:
            self.settings, self.instant_commands = {}, {}

    @property
    def status(self) -> str:
        """The live `ups.status`, as the driver gives it."""
        words = {
            "ALARM": self.alarm,
            "OL": self.mains,
            "OB": not self.mains,
            "OFF": not self.output_on,
            "CHRG": self.mains and not self.discharging and self.charge < 100,
            "DISCHRG": self.discharging,
            "CAL": self.testing and self.deep_test,
            "LB": self.battery_low,
            "RB": self.replace_battery,
            "OVER": self.overload,
            _MODES.get(self.mode, ""): self.mains and self.mode in _MODES,
        }
        return " ".join(word for word, holds in words.items() if holds)

    def variables(self) -> dict[str, str]:
        """Return what `LIST VAR` shows."""
        merged = (self._live() if self.dump is None else self.dump) | self.overrides
        shown = {k: v for k, v in sorted(merged.items()) if v is not None}
        if self.forced_shutdown:
            shown["ups.status"] = f"FSD {shown.get('ups.status', '')}"
        return shown

    @override
    def receive(self, data: bytes) -> list[Reply]:
        """Answer one whole line."""
        try:
            answer = self._answer(split(data))
        except RefusalError as error:
            answer = f"ERR {error}"
        return [Reply(f"{answer}\n".encode(errors="surrogateescape"))]

    @override
    def restart(self) -> None:
        self.forced_shutdown = False

    def _answer(self, words: list[str]) -> str:
        match words:
            case ["LIST", "VAR" | "RW" as kind, ups]:
                rows = [
                    f"{name} {quote(value)}"
                    for name, value in self.variables().items()
                    if kind == "VAR" or name in self.settings
                ]
                return listing(f"{kind} {ups}", rows)
            case ["LIST", "CMD", ups]:
                return listing(f"CMD {ups}", sorted(self.instant_commands))
            case ["LIST", "ENUM", ups, name]:
                self._read(name)
                rows = [quote(each) for each in _CHOICES.get(name, ())]
                return listing(f"ENUM {ups} {name}", rows)
            case ["LIST", "RANGE", ups, name]:
                self._read(name)
                rows = [" ".join(map(quote, _RANGES[name]))] if name in _RANGES else []
                return listing(f"RANGE {ups} {name}", rows)
            case ["GET", "VAR", ups, name]:
                return f"VAR {ups} {name} {quote(self._read(name))}"
            case ["GET", "TYPE", ups, name]:
                return f"TYPE {ups} {name} {self._type(name)}"
            case ["GET", "DESC" | "CMDDESC" as kind, ups, name]:
                return f'{kind} {ups} {name} "Description unavailable"'
            case ["SET", "VAR", _, name, value]:
                self._check_setting(name, value)
                change = partial(self.settings.__setitem__, name, value)
                return self._hand_to_driver(f"{name}={value}", change)
            case ["INSTCMD", _, name, *values] if len(values) < 2:
                action = partial(self.instant_commands[name], "".join(values))
                return self._hand_to_driver(" ".join([name, *values]), action)
        raise RefusalError("INVALID-ARGUMENT")

    def _read(self, name: str) -> str:
        if (value := self.variables().get(name)) is None:
            raise RefusalError("VAR-NOT-SUPPORTED")
        return value

    def _type(self, name: str) -> str:
        self._read(name)
        if name not in self.settings:
            return "NUMBER"
        if name in _CHOICES:
            return "RW ENUM NUMBER"
        return "RW RANGE NUMBER" if name in _RANGES else f"RW STRING:{_TEXT_LENGTH}"

    def _check_setting(self, name: str, value: str) -> None:
        self._read(name)
        if name not in self.settings:
            raise RefusalError("READONLY")
        if len(value) > _TEXT_LENGTH:
            raise RefusalError("TOO-LONG")
        if name in _CHOICES and value not in _CHOICES[name]:
            raise RefusalError("INVALID-VALUE")
        if name in _RANGES:
            lowest, highest = _RANGES[name]
            if not (value.isdecimal() and lowest <= int(value) <= highest):
                raise RefusalError("INVALID-VALUE")

    def _hand_to_driver(self, record: str, action: Callable[[], None]) -> str:
        number = len(self.outcomes)
        self.outcomes.append("PENDING")

        def carry_out() -> None:
            self.outcomes[number] = "SUCCESS" if self.obeys else "ERR FAILED"
            if self.obeys:
                self.commands.append(record)
                action()

        self.schedule(f"order {number}", self.order_delay, carry_out)
        return "OK"

    def _instant_commands(self) -> dict[str, Callable[[str], None]]:
        """Return the actions by name. Each takes the command's value, or ''."""

        def delay(value: str, setting: str = "ups.delay.shutdown") -> int:
            given = (value, self.settings[setting], "0")
            return int(next(filter(str.isdecimal, given)))

        def put(owner: object, name: str, value: object) -> Callable[[str], None]:
            return lambda _: setattr(owner, name, value)

        def off_after(value: str) -> None:
            self.schedule("shutdown", delay(value), self.switch_off)

        commands: dict[str, Callable[[str], None]] = {
            "beeper.disable": put(self, "beeper", "disabled"),
            "beeper.enable": put(self, "beeper", "enabled"),
            "beeper.mute": put(self, "beeper", "muted"),
            "driver.killpower": lambda _: self.switch_off(),
            "driver.reload": lambda _: None,
            "load.off": lambda _: self.switch_off(),
            "load.off.delay": off_after,
            "load.on": lambda _: self.switch_on(),
            "load.on.delay": lambda value: self.schedule(
                "startup", delay(value, "ups.delay.start"), self.switch_on
            ),
            "shutdown.return": lambda value: self.shut_down_and_return(delay(value)),
            "shutdown.stayoff": off_after,
            "shutdown.stop": lambda _: self.cancel("shutdown"),
            "test.battery.start.deep": lambda _: self.start_test(deep=True),
            "test.battery.start.quick": lambda _: self.start_test(),
            "test.battery.stop": lambda _: self.abort_test(),
        }
        for number, outlet in enumerate(self.outlets, 1):
            commands[f"outlet.{number}.load.off"] = put(outlet, "on", False)
            commands[f"outlet.{number}.load.on"] = put(outlet, "on", True)
        return commands

    def _live(self) -> dict[str, str]:
        live = {
            "battery.charge": f"{self.charge:.0f}",
            "battery.charge.low": f"{self.low_charge:.0f}",
            "battery.runtime": f"{self.runtime:.0f}",
            "battery.voltage": f"{self.battery_voltage:.1f}",
            "battery.voltage.nominal": "48",
            "device.type": "ups",
            "driver.name": "usbhid-ups",
            "input.frequency": f"{self.input_frequency:.1f}",
            "input.voltage": f"{self.input_voltage:.1f}",
            "input.voltage.nominal": "230",
            "output.current": f"{self.output_current:.2f}",
            "output.frequency": f"{self.output_frequency:.1f}",
            "output.voltage": f"{self.output_voltage:.1f}",
            "ups.beeper.status": self.beeper,
            "ups.firmware": self.firmware,
            "ups.load": f"{self.output_load:.0f}",
            "ups.power": f"{self.apparent_power:.0f}",
            "ups.power.nominal": str(self.rated_apparent_power),
            "ups.realpower": f"{self.power:.0f}",
            "ups.realpower.nominal": str(self.rated_power),
            "ups.status": self.status,
            "ups.temperature": f"{self.temperature:.1f}",
            "ups.test.result": _TEST_RESULTS[self.test_result],
            "ups.timer.shutdown": str(self.seconds_left("shutdown")),
            "ups.timer.start": str(self.seconds_left("startup")),
            **self.settings,
        }
        for prefix in ("device", "ups"):
            live[f"{prefix}.mfr"] = self.manufacturer
            live[f"{prefix}.model"] = self.model
            live[f"{prefix}.serial"] = self.serial_number
        if self.alarm:
            live["ups.alarm"] = self.alarm
        for number, outlet in enumerate(self.outlets, 1):
            live[f"outlet.{number}.desc"] = outlet.name
            live[f"outlet.{number}.id"] = str(number)
            live[f"outlet.{number}.status"] = "on" if outlet.on else "off"
            live[f"outlet.{number}.switchable"] = "yes"
        return live

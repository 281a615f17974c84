"""What can go wrong with a Smart-UPS in particular."""

from ...errors import BadAnswerError, NoAnswerError, RefusedError
from ...model.features import Notice

PLAIN_USB = Notice(
    "apc_modbus_silent",
    "Read without Modbus",
    "Modbus does not answer, so the UPS is read as a plain USB power device. Mains, "
    "charge and runtime still come, and protection goes on. Modbus would add load, "
    "power, energy, voltages, alarms, outlet groups, settings, and a shutdown that can "
    "be cancelled. It is off from the factory: turn it on in the front panel's "
    "Advanced menu, under Configuration, if your model has it. If it is on, it may "
    "hang for some minutes; if that lasts, unplug the USB cable and plug it in again.",
)

BUSY = 6
_EXCEPTIONS = {
    1: "it does not know the function",
    2: "this model does not have it",
    3: "it does not take that value",
    4: "it does not take that value, or not in its present state",
    BUSY: "it is busy",
}


class ModbusOffError(NoAnswerError):
    """A unit that has never answered is most likely still as it was shipped."""

    key = "apc_modbus_off"
    template = (
        "Nothing answers on {device}. Modbus is off from the factory: turn it on in "
        "the front panel's Advanced menu, under Configuration. Check the cable and "
        "the unit id too."
    )


class NoModbusOverUsbError(NoAnswerError):
    """The USB device has no reports to carry Modbus."""

    key = "apc_modbus_not_over_usb"
    template = (
        "The USB device {device} does not offer Modbus. Update the firmware of the "
        "UPS, or use its serial port."
    )


class WrongMapError(BadAnswerError):
    """A Modbus device answers, but its verification registers are not APC's."""

    key = "apc_modbus_wrong_map"
    template = (
        "A Modbus device answers on {device}, but not with the registers of a "
        "Smart-UPS SMT, SMX or SRT. Older models behind a network card use another "
        "map, which is not supported. Check the unit id, and that no gateway swaps "
        "bytes or words."
    )


class ExceptionReplyError(BadAnswerError):
    """The unit answered a request with a Modbus exception."""

    key = "apc_modbus_exception"
    template = "The UPS refused a request: {reason}."

    def __init__(self, code: int) -> None:
        meaning = _EXCEPTIONS.get(code, "it gave no known reason")
        self.code = code
        self.reason = f"{meaning} (Modbus exception {code})"
        super().__init__(reason=self.reason)


class WriteRefusedError(RefusedError):
    """The unit refused a command or a setting, and said why."""

    key = "apc_modbus_refused"
    template = "The UPS refused {name}: {reason}."


class MainGroupOffError(RefusedError):
    """Switched groups are fed by the main one."""

    key = "apc_modbus_main_group_off"
    template = (
        "This outlet group cannot come on while the main group is off. Turn the "
        "main group on first. Nothing was sent."
    )


class FixedDelayError(RefusedError):
    """The only shutdown that the unit takes would come too soon."""

    key = "apc_modbus_fixed_delay"
    template = (
        "This UPS refuses a shutdown with a chosen delay, and its own cuts the power "
        "after about a minute, which may be sooner than the {delay} s asked for. No "
        "shutdown was started. Ask for {longest} s or less."
    )


class ArmingChangedError(RefusedError):
    """The unit has turned out to arm in another way than was planned for."""

    key = "apc_modbus_arming_changed"
    template = (
        "This UPS refuses a shutdown with a chosen delay. Its own takes about a minute "
        "and cannot be cancelled, so none was started yet."
    )


class EarlyCutError(RefusedError):
    """The unit began a shorter countdown than it was set to."""

    key = "apc_modbus_early_cut"
    template = (
        "The UPS was about to cut the power sooner than the {delay} s asked for, so "
        "its countdown was cancelled."
    )

"""The forms and the collections that most makers share."""

from .layout import AMPERE, HERTZ, KELVIN, SECOND, VOLT, WATT, Field, Form, Group

UPS = 0x84_04
BATTERY_SYSTEM = 0x84_10
BATTERY = 0x84_12
CONVERTER = 0x84_16
OUTLET_SYSTEM = 0x84_18
INPUT = 0x84_1A
OUTPUT = 0x84_1C
FLOW = 0x84_1E
OUTLET = 0x84_20
SUMMARY = 0x84_24
PRESENT_STATUS = 0x84_02

_WORD = (0, 65535)
BYTE = Form()
BIT = Form(1, (0, 1))
PERCENT = Form(8, (0, 100))
BEEPER = Form(8, (1, 3))
TEST = Form(8, (0, 6))
SECONDS = Form(16, _WORD, SECOND)
DELAY = Form(16, (-1, 32767), SECOND)
LONG_DELAY = Form(32, (-1, 2**31 - 1), SECOND)
VOLTS = Form(16, _WORD, VOLT, 7)
BYTE_VOLTS = Form(8, (0, 255), VOLT, 7)
DECIVOLTS = Form(16, _WORD, VOLT, 6, 10)
CENTIVOLTS = Form(16, _WORD, VOLT, 5, 100)
WATTS = Form(16, _WORD, WATT, 7)
BYTE_HERTZ = Form(8, (0, 255), HERTZ)
DECIHERTZ = Form(16, _WORD, HERTZ, -1, 10)
DECIAMPERES = Form(16, _WORD, AMPERE, -1, 10)
KELVINS = Form(16, _WORD, KELVIN)
TUNNEL = Form(count=63)

_FLAGS = {
    "mains": 0x85_D0,
    "charging": 0x85_44,
    "discharging": 0x85_45,
    "full": 0x85_46,
    "empty": 0x85_47,
    "battery_low": 0x85_42,
    "time_expired": 0x85_43,
    "replace_battery": 0x85_4B,
    "battery_present": 0x85_D1,
    "good": 0x84_61,
    "failure": 0x84_62,
    "overload": 0x84_65,
    "overheated": 0x84_67,
    "imminent": 0x84_69,
    "boost": 0x84_6E,
    "buck": 0x84_6F,
    "link_lost": 0x84_73,
}


def flags(report: int, names: str, access: str = "i", form: Form = BIT) -> list[Field]:
    """Return a run of status flags, where each `-` is an unused one."""
    return [
        Field(report, None, 0, form, access)
        if name == "-"
        else Field(report, _FLAGS[name], name, form, access)
        for name in names.split()
    ]


def status(*members: Field) -> Group:
    """Return a PresentStatus collection."""
    return Group(PRESENT_STATUS, *members, kind=2)


def padding(report: int, bits: int, access: str = "i") -> Field:
    """Return bits that mean nothing."""
    return Field(report, None, 0, Form(1, None, count=bits), access)


def strings(manufacturer: int, product: int, serial: int) -> list[Field]:
    """Return the indexes of the USB strings, in the reports given."""
    return [
        Field(manufacturer, 0x84_FD, 1),
        Field(product, 0x84_FE, 2),
        Field(serial, 0x84_FF, 3),
    ]

from simulator.bridges import PowerwareUsb
from simulator.xcp import Ack, unit_9355, unit_minimal, unit_with_outlets
from tests.upswire.protocols.contract.subject import Order, Silence, Subject
from tests.upswire.protocols.xcp.rig import refuse

SHUTDOWN = Order(
    rb"\xab\x03\x8a", "^off_and_restart", busy=lambda unit: refuse(unit, 0x8A, Ack.BUSY)
)
TEST = Order(rb"\xab\x03\xb1", "^battery_test")


def silence(code, *keys):
    return Silence(lambda unit: unit.unanswered.add(code), keys)


def long_test(unit):
    unit.execute(bytes([0xB1, 1, 255]))


SUBJECTS = [
    Subject(
        name="outlets",
        make=unit_with_outlets,
        shutdown=SHUTDOWN,
        test=TEST,
        drain=long_test,
        silences={
            "meters": silence(0x34, "battery_runtime", "battery_charge", "load"),
            "alarms": silence(0x35, "alarm"),
            "battery": silence(0x3B, "test_result", "battery_string_1_state"),
            "limits": silence(0x3C, "restart_delay"),
            "outlets": silence(0x41, "outlet_1"),
        },
    ),
    Subject(
        name="parallel",
        make=lambda: unit_9355(sub_units=2),
        shutdown=SHUTDOWN,
        test=None,
        drain=None,
        silences={"module": Silence(lambda unit: unit.mute.add(1), ("load",), 1)},
    ),
    Subject(
        name="usb",
        make=lambda: PowerwareUsb(unit_with_outlets(), ids=(0x06DA, 0x0002)),
        link="usb",
        shutdown=SHUTDOWN,
        test=TEST,
        drain=long_test,
        silences={"meters": silence(0x34, "battery_runtime")},
    ),
    Subject(
        name="3105",
        make=lambda: PowerwareUsb(unit_minimal()),
        link="usb",
        shutdown=SHUTDOWN,
        test=None,
        drain=None,
        silences={"meters": silence(0x34, "line_events")},
    ),
]

"""Registers that owners of real units have published."""

from datetime import date

import pytest

from simulator.apc import smt, srt

from .rig import picked, showing

# fmt: off
# https://github.com/networkupstools/nut/issues/139: a 120 V unit over Modbus TCP,
# whose logged power implies these ratings, and a Smart-UPS X 750 over USB.
TCP_IDLE = {
    0: [0, 8194, 8, 0, 0, 0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 68, 72,
        1, 0],
    128: [0, 19318, 51200, 1744, 0, 10254, 1, 3773, 2845, 0, 2714, 0, 39, 0, 7768, 0,
          7683, 50, 33149, 0, 0, 0, 1, 7768, 0, 0, 11776, 0, 0, 0, 0, 65535],
    588: [1440, 1200, 14],
    1026: [127, 106, 1, 0, 0, 0, 0],
}
TCP_LATER = {
    128: [0, 19318, 51200, 1744, 0, 10253, 1, 3764, 2235, 0, 2681, 0, 39, 0, 7736, 0,
          7681, 50, 34844, 0, 0, 0, 1, 7736, 0, 0, 11712, 0, 0, 0, 0, 65535],
}
SMX750 = {1026: [268, 212, 2, 180, 0, 0, 8]}
# https://github.com/networkupstools/nut/issues/2609: an SRT3000 over USB.
SRT3000 = {
    0: [0, 8194, 8, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 260, 0,
        1, 0],
}
# https://github.com/vifair22/airies-ups-c, docs/reference: an SMT1500RM2UC and an
# SRT1000XLA over RS-232.
SMT1500 = {
    23: [784], 128: [1, 20864], 132: [65535], 147: [0, 65535, 65535], 154: [65534],
    588: [1440, 1000, 3, 7594, 2, 0], 595: [7684], 1024: [16],
    1026: [127, 106, 1, 60, 15, 0, 15, 420],
    2054: [4660, 22136, 65535, 65531, 4660, 65531],
}
SRT1000 = {512: [1043], 588: [1000, 900, 6, 8998, 2], 1026: [130, 100]}

CAPTURES = {
    "tcp_idle": (TCP_IDLE, "online", {
        "battery_temperature": 29.5, "load": 11.1, "power": 133, "apparent_power": 153,
        "output_current": 1.22, "battery_charge": 100, "battery_voltage": 54.5,
        "battery_runtime": 19318, "input_voltage": 121.4, "output_frequency": 60,
        "energy": 3309.949, "efficiency": 92, "green_mode": True,
        "shutdown_pending": False, "outlet_3": True, "outlet_0": "absent",
        "bypass_voltage": "absent", "input_voltage_l2": "absent",
    }),
    "tcp_later": (TCP_LATER, "online", {"efficiency": 91.5, "energy": 3311.644}),
    "smx750": (SMX750, "online", {
        "high_transfer_voltage": 268, "low_transfer_voltage": 212,
        "sensitivity": "reduced", "outlet_0_off_delay": 180, "outlet_0_on_delay": 0,
        "outlet_0_stay_off": 8,
    }),
    "srt3000": (SRT3000, "online", {
        "test_result": "passed", "test_source": "internal", "battery_life": "ok",
    }),
    "smt1500": (SMT1500, "online", {
        "test_result": "refused", "test_source": "internal",
        "test_reason": "invalid_state", "battery_runtime": 86400, "efficiency": None,
        "efficiency_status": "load_too_low", "rated_apparent_power": 1440,
        "rated_power": 1000, "rated_voltage": 120, "high_transfer_voltage": 127,
        "low_transfer_voltage": 106, "sensitivity": "normal",
        "test_interval": "7_days_after_test", "outlet_0_off_delay": 60,
        "outlet_0_on_delay": 15, "outlet_0_stay_off": 15,
        "outlet_0_return_runtime": 420, "bypass_voltage": "absent",
        "manufacture_date": date(2020, 10, 16),
        "battery_installation_date": date(2021, 1, 14),
    }),
    "srt1000": (SRT1000, "online", {
        "rated_apparent_power": 1000, "rated_power": 900, "rated_voltage": 120,
        "high_transfer_voltage": 130, "low_transfer_voltage": 100, "outlet_0": "absent",
    }),
    "battery_disconnected": ({0: [0, 8226], 20: [0, 0, 1]}, "online", {
        "alarm": True, "green_mode": True, "mains": True,
    }),
    "on_battery": ({0: [0, 580, 4], 18: [1]}, "on_battery", {
        "on_battery": True, "mains": False, "battery_low": False, "alarm": False,
        "shutdown_pending": False, "transfer_cause": "rapid_voltage_change",
    }),
    "shutdown_ordered": ({0: [0, 580], 18: [3]}, "on_battery", {
        "on_battery": True, "shutdown_imminent": True,
    }),
    "online_shutdown_pending": ({0: [0, 8706]}, "online", {
        "shutdown_pending": True, "green_mode": True, "battery_low": False,
    }),
    "off_with_mains": ({0: [0, 272]}, "off", {"mains": True, "on_battery": False}),
    "off_without_mains": ({0: [0, 336]}, "off", {"mains": False, "on_battery": False}),
    "self_test": ({0: [0, 132], 23: [66]}, "testing", {
        "mains": True, "on_battery": False, "test_result": "in_progress",
        "test_source": "protocol",
    }),
    "self_test_passed": ({23: [68]}, "online", {
        "test_result": "passed", "test_source": "protocol", "test_reason": "none",
    }),
    "bypass": ({0: [0, 1032]}, "bypass", {"mains": True, "alarm": False}),
    "mains_back": ({0: [0, 2, 8], 18: [0]}, "online", {
        "mains": True, "transfer_cause": "acceptable_input",
    }),
}
# fmt: on


@pytest.mark.parametrize(
    ("registers", "status", "expected"), CAPTURES.values(), ids=CAPTURES
)
async def test_a_capture_gives_its_values(attach, registers, status, expected):
    rig = await attach(showing(smt(), registers))
    assert rig.ups.snapshot.status == status
    assert picked(rig.values, expected) == expected


async def test_a_battery_error_is_the_only_alarm_behind_the_fault_bit(attach):
    rig = await attach(showing(smt(), CAPTURES["battery_disconnected"][0]))
    assert list(rig.ups.snapshot.alarms) == ["battery_disconnected"]


async def test_runs_of_spaces_in_the_model_are_closed(attach):
    rig = await attach(srt())
    assert rig.ups.identity.model == "Smart-UPS SRT 3000 (SRT3000XLI)"

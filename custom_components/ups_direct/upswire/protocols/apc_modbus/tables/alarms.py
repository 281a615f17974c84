"""The error bits, as alarms."""

from ....model.features import Alarm, Level
from ..codec import Image
from . import registers

_NOTICE, _WARNING, _CRITICAL = Level.NOTICE, Level.WARNING, Level.CRITICAL

# Each register's errors, from bit 0 up.
_GENERAL = (
    ("site_wiring_fault", "Site wiring fault", _WARNING),
    ("eeprom_fault", "Settings memory fault", _WARNING),
    ("ad_converter_fault", "A/D converter fault", _CRITICAL),
    ("logic_supply_fault", "Logic power supply fault", _CRITICAL),
    ("internal_communication_fault", "Internal communication fault", _WARNING),
    ("panel_button_fault", "Front panel button fault", _NOTICE),
    ("needs_factory_setup", "Factory set-up needed", _WARNING),
    ("emergency_power_off", "Emergency power off", _CRITICAL),
    ("firmware_mismatch", "Firmware mismatch", _WARNING),
    ("oscillator_fault", "Oscillator fault", _WARNING),
    ("measurement_mismatch", "Measurement mismatch", _WARNING),
    ("subsystem_fault", "Subsystem fault", _WARNING),
    ("logic_supply_relay_fault", "Logic power supply relay fault", _WARNING),
    ("network_warning", "Network warning", _NOTICE),
    ("contact_fault", "Contact or relay port fault", _NOTICE),
    ("air_filter", "Air filter needs attention", _NOTICE),
)
_POWER = (
    ("output_overload", "Output overload", _CRITICAL),
    ("output_short_circuit", "Output short circuit", _CRITICAL),
    ("output_overvoltage", "Output overvoltage", _CRITICAL),
    ("transformer_imbalance", "Transformer DC imbalance", _WARNING),
    ("overtemperature", "Overtemperature", _CRITICAL),
    ("backfeed_relay_fault", "Backfeed relay fault", _CRITICAL),
    ("avr_relay_fault", "Voltage regulator relay fault", _CRITICAL),
    ("pfc_input_relay_fault", "Rectifier input relay fault", _CRITICAL),
    ("output_relay_fault", "Output relay fault", _CRITICAL),
    ("bypass_relay_fault", "Bypass relay fault", _CRITICAL),
    ("fan_failure", "Fan failure", _WARNING),
    ("pfc_fault", "Power factor correction fault", _CRITICAL),
    ("dc_bus_overvoltage", "DC bus overvoltage", _CRITICAL),
    ("inverter_fault", "Inverter fault", _CRITICAL),
    ("overcurrent", "Overcurrent", _CRITICAL),
    ("bypass_pfc_relay_fault", "Bypass rectifier relay fault", _CRITICAL),
    ("bus_soft_start_fault", "DC bus soft start fault", _CRITICAL),
    ("green_relay_fault", "Green mode relay fault", _WARNING),
    ("dc_output_fault", "DC output fault", _CRITICAL),
    ("dc_bus_converter_fault", "DC bus converter fault", _CRITICAL),
    ("sensor_fault", "Sensor fault", _WARNING),
)
_BATTERY = (
    ("battery_disconnected", "Battery disconnected", _CRITICAL),
    ("battery_overvoltage", "Battery overvoltage", _CRITICAL),
    ("battery_needs_replacement", "Battery needs replacement", _WARNING),
    ("battery_overtemperature", "Battery overtemperature", _CRITICAL),
    ("charger_fault", "Charger fault", _CRITICAL),
    ("battery_temperature_sensor_fault", "Battery temperature sensor fault", _WARNING),
    ("battery_soft_start_fault", "Battery soft start fault", _CRITICAL),
    ("battery_warm", "Battery temperature high", _WARNING),
    ("battery_fault", "Battery fault", _WARNING),
    ("battery_communication_fault", "Battery communication fault", _WARNING),
    ("battery_frame_disconnected", "Battery frame disconnected", _WARNING),
    ("battery_firmware_mismatch", "Battery firmware mismatch", _WARNING),
    ("battery_voltage_sensor_fault", "Battery voltage sensor fault", _WARNING),
    ("battery_incompatible", "Incompatible battery pack", _WARNING),
)
_ERRORS = {
    registers.GENERAL_ERRORS: _GENERAL,
    registers.POWER_ERRORS: _POWER,
    registers.BATTERY_ERRORS: _BATTERY,
}

_OTHER = Alarm("other_fault", "Other fault")
_STATUS_FAULTS = 1 << 5 | 1 << 15

FEATURES = (
    *(Alarm(key, name) for table in _ERRORS.values() for key, name, _ in table),
    _OTHER,
)


def active(image: Image) -> dict[str, Level]:
    """Return the active alarms. A fault that has no name here is one too."""
    alarms = {}
    unnamed = False
    for field, table in _ERRORS.items():
        if bits := field.bits(image):
            for bit, (key, _, level) in enumerate(table):
                if bits >> bit & 1:
                    alarms[key] = level
            unnamed |= bits.bit_length() > len(table)
    if unnamed or (not alarms and registers.STATUS.bits(image) & _STATUS_FAULTS):
        alarms[_OTHER.key] = _WARNING
    return alarms

"""The register map, from Schneider Electric's note 176 and its 2021 successor."""

from ..codec import Field

STATUS = Field(0, 2)
TRANSFER_CAUSE = Field(2)
SIGNALS = Field(18)
GENERAL_ERRORS = Field(19)
POWER_ERRORS = Field(20, 2)
BATTERY_ERRORS = Field(22)
TEST_STATUS = Field(23)
CALIBRATION_STATUS = Field(24)
BATTERY_LIFE = Field(25)
PANEL_STATUS = Field(26)

RUNTIME = Field(128, 2)
CHARGE = Field(130, point=9)
BATTERY_POSITIVE = Field(131, point=5, signed=True)
BATTERY_NEGATIVE = Field(132, point=5, signed=True)
BATTERY_DUE = Field(133)
BATTERY_TEMPERATURE = Field(135, point=7, signed=True)
REAL_LOAD = (Field(136, point=8), Field(137, point=8))
APPARENT_LOAD = (Field(138, point=8), Field(139, point=8))
OUTPUT_CURRENT = (Field(140, point=5), Field(141, point=5))
OUTPUT_VOLTAGE = (Field(142, point=6), Field(143, point=6))
OUTPUT_FREQUENCY = Field(144, point=7)
ENERGY = Field(145, 2)
BYPASS_STATUS = Field(147)
BYPASS_VOLTAGE = Field(148, point=6)
BYPASS_FREQUENCY = Field(149, point=7)
INPUT_STATUS = Field(150)
INPUT_VOLTAGE = (Field(151, point=6), Field(152, point=6), Field(153, point=6))
# Note 176 lists it unscaled, but real units read 11776 for 92 %.
EFFICIENCY = Field(154, point=7, signed=True)

FIRMWARE = Field(516, 8)
MODEL = Field(532, 16)
SKU = Field(548, 16)
SERIAL_NUMBER = Field(564, 8)
BATTERY_SKU = Field(572, 8)
EXTERNAL_BATTERY_SKU = Field(580, 8)
RATED_VA = Field(588)
RATED_WATTS = Field(589)
GROUPS_PRESENT = Field(590)
MANUFACTURED = Field(591)
VOLTAGE_SETTING = Field(592)
FREQUENCY_SETTING = Field(593)
BATTERY_INSTALLED = Field(595)
NAME = Field(596, 8)
LONG_VOLTAGE_SETTING = Field(644, 2)

TEST_INTERVAL = Field(1024)
HIGH_TRANSFER = Field(1026)
LOW_TRANSFER = Field(1027)
SENSITIVITY = Field(1028)

UPS_COMMAND = Field(1536, 2)
OUTLET_COMMAND = Field(1538, 2)
SIGNAL_COMMAND = Field(1540)
TEST_COMMAND = Field(1541)
CALIBRATION_COMMAND = Field(1542)
PANEL_COMMAND = Field(1543)

VERIFICATION = {
    Field(2054, 2): 0x12345678,
    Field(2056, 2, signed=True): -5,
    Field(2058): 0x1234,
    Field(2059, signed=True): -5,
}
"""Constants that prove the map, and the order of bytes and words."""

# By outlet group: the main one, then the switched ones. A fourth switched group has
# a status, but neither a name nor a bit by which a command could address it.
GROUP_STATUS = tuple(Field(3 + 3 * n, 2) for n in range(5))
_GROUPS = range(4)
OFF_COUNTDOWN = tuple(Field(155 + 4 * n, signed=True) for n in _GROUPS)
ON_COUNTDOWN = tuple(Field(156 + 4 * n, signed=True) for n in _GROUPS)
STAY_OFF_COUNTDOWN = tuple(Field(157 + 4 * n, 2, signed=True) for n in _GROUPS)
GROUP_NAME = tuple(Field(604 + 8 * n, 8) for n in _GROUPS)
OFF_DELAY = tuple(Field(1029 + 5 * n, signed=True) for n in _GROUPS)
ON_DELAY = tuple(Field(1030 + 5 * n, signed=True) for n in _GROUPS)
STAY_OFF = tuple(Field(1031 + 5 * n, 2, signed=True) for n in _GROUPS)
RETURN_RUNTIME = tuple(Field(1033 + 5 * n) for n in _GROUPS)
SHED_RULES = tuple(Field(1054 + 2 * n, 2) for n in _GROUPS)
SHED_RUNTIME = tuple(map(Field, (1072, 1064, 1065, 1066)))
SHED_AFTER = tuple(map(Field, (1073, 1068, 1069, 1070)))

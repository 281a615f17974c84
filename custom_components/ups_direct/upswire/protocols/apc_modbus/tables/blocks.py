"""The ranges of registers that are read in one request.

A reply over RTU or USB does not say what it answers, so no two blocks have the same
length: a stale reply can then pass only for an older reading of the same registers.
None exceeds the 30 registers of one USB report, so no reply can be spliced from two.
Each starts on a defined register, as network cards demand, and splits no value.
"""

from ..codec import Block, Field

STATUS = Block(0, 27)
MEASUREMENTS = Block(128, 29, drifts=True)
COUNTDOWNS = Block(154, 17, drifts=True)
FIRMWARE = Block(516, 8)
MODEL = Block(532, 16)
SERIAL_NUMBER = Block(548, 24)
RATINGS = Block(564, 30)
NAMES = Block(595, 25, optional=True)
MORE_NAMES = Block(620, 26, optional=True)
TEST_INTERVAL = Block(1024, 1, optional=True)
SETTINGS = Block(1026, 23, optional=True)
LOAD_SHEDDING = Block(1054, 20, optional=True)
VERIFICATION = Block(2048, 12)

STORED = (SETTINGS, NAMES, TEST_INTERVAL, RATINGS, LOAD_SHEDDING, FIRMWARE)
"""What changes only when somebody changes it."""


def holding(field: Field) -> Block:
    """Return the block in which a setting is read back."""
    return next(block for block in STORED if field.address in block.addresses)

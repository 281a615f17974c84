"""Constants of the UPS Direct integration."""

import logging
from typing import Final

DOMAIN: Final = "ups_direct"
LOGGER = logging.getLogger(__package__)

# In a config entry's data, beside device and protocol.
CONF_BAUDRATE: Final = "baudrate"
CONF_DTR: Final = "dtr"
CONF_RTS: Final = "rts"
CONF_CONNECTION: Final = "connection"
CONF_IDENTITY: Final = "identity"

# In its options, beside those of its protocol.
CONF_ALLOW_POWER_CONTROL: Final = "allow_power_control"
CONF_STATUS_INTERVAL: Final = "status_interval"
CONF_MEASUREMENT_INTERVAL: Final = "measurement_interval"

ATTR_ESTIMATED: Final = "estimated"
ATTR_REASON: Final = "reason"
ATTR_OUTLET: Final = "outlet"

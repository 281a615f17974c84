"""What each release stored for each simulated model, in a folder per version."""

import json
from pathlib import Path

from custom_components.ups_direct import const

FOLDER = Path(__file__).parent
STOPPED = "stopped/usb-hid.json"
"""All stores of a host that protection has stopped, with a shared USB unit."""
_MANIFEST = Path(const.__file__).with_name("manifest.json")
VERSION = json.loads(_MANIFEST.read_text())["version"]

"""What each release stored for each simulated model, in a folder per version."""

import json
from pathlib import Path

from custom_components.ups_direct import const

FOLDER = Path(__file__).parent
_MANIFEST = Path(const.__file__).with_name("manifest.json")
VERSION = json.loads(_MANIFEST.read_text())["version"]

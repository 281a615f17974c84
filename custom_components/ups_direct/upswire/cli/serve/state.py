"""The file that keeps protection's state, and how the unit was last reached."""

from contextlib import suppress
from dataclasses import replace
import json
import logging
import os
from pathlib import Path
import re
import shutil
import threading
from typing import Any
import zlib

from ...config import AUTO, Config, Host
from ...driver.base import Driver
from ...errors import InvalidValueError, UpsError
from ...protocols.registry import create_driver

_LOGGER = logging.getLogger(__name__)

_LINE = ("protocol", "baudrate", "dtr", "rts")


def default_path(config: Config) -> Path:
    """Return a file for this port, in systemd's folder for state or else the user's."""
    home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
    folder = os.environ.get("STATE_DIRECTORY", "").partition(":")[0]
    name = re.sub(r"\W+", "-", config.name).strip("-")[-64:]
    tag = zlib.crc32(config.device.encode())
    return Path(folder or Path(home, "upswire"), f"{name}-{tag:08x}.json")


def check_path(path: Path) -> None:
    """Refuse a place where no file can ever be. A full or read-only disk may heal."""
    if path.is_dir():
        reason = "it is a folder, and a file is needed"
    elif file := next((each for each in path.parents if each.is_file()), None):
        reason = f"{file} is a file, and not a folder"
    else:
        return
    raise InvalidValueError(name="--state", value=str(path), reason=reason)


class StateFile:
    """Is replaced whole, so that a cut leaves the old state or the new."""

    def __init__(self, path: Path, asked: Config) -> None:
        """Read the file, which blocks. `asked` is what the flags say of the unit."""
        self.path, self._asked = path, asked
        self._writing = threading.Lock()
        stored = self._read()
        self.protection: object = stored.get("protection")
        self._found: Any = stored.get("found")
        self.was_left_to_hook = stored.get("left_to_hook") is True
        """Whether the last run left the arming to the hook that runs at the halt."""
        self.left_to_hook = False

    def _read(self) -> dict[str, Any]:
        try:
            stored = json.loads(self.path.read_bytes())
        except FileNotFoundError:
            return {}
        except (OSError, ValueError) as error:
            fault = str(error)
        else:
            if isinstance(stored, dict) and stored.keys() >= {"protection", "found"}:
                return stored
            fault = "it is not protection's state"
        _LOGGER.warning("%s cannot be read, and starts anew: %s", self.path, fault)
        # It may be another program's, named by mistake.
        with suppress(OSError):
            shutil.copyfile(self.path, f"{self.path}.damaged")
        return {}

    def remember(self, found: Config) -> None:
        """Note what detection found. What the flags gave, secrets too, is left out."""
        learned = {
            k: v for k, v in found.options.items() if k not in self._asked.options
        }
        self._found = {key: getattr(found, key) for key in _LINE} | {"options": learned}
        if found.device != self._asked.device:
            self._found["device"] = found.device

    def known_driver(self, host: Host) -> Driver | None:
        """Return a driver for the unit that was here before, without asking it."""
        asked, found = self._asked, self._found
        try:
            if asked.protocol not in (AUTO, found["protocol"]):
                return None
            config = replace(asked, **found).with_options(**asked.options)
            baudrate = asked.baudrate or config.baudrate
            return create_driver(replace(config, baudrate=baudrate), host)
        except (UpsError, LookupError, TypeError, AttributeError):
            return None

    def write(self, protection: dict[str, Any]) -> None:
        """Put the state on the disk itself. This blocks."""
        text = json.dumps(
            {
                "protection": protection,
                "found": self._found,
                "left_to_hook": self.left_to_hook,
            }
        )
        path, new = self.path, self.path.with_name(f"{self.path.name}.new")
        # An earlier write may have been given up on, and still be going.
        with self._writing:
            path.parent.mkdir(parents=True, exist_ok=True)
            with new.open("w", encoding="ascii") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            new.replace(path)
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

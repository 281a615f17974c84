"""Build the zip that HACS unpacks into custom_components/ups_direct."""

import json
from pathlib import Path
from zipfile import ZipFile, ZipInfo

from .tools import ROOT

SOURCE = ROOT / "custom_components/ups_direct"

_UNIX = 3
_REGULAR_FILE = 0o100644 << 16


def _is_shipped(name: Path) -> bool:
    return not any(part.startswith(".") or part == "__pycache__" for part in name.parts)


def build(folder: Path) -> Path:
    """Write the zip into a folder. The same sources always give the same bytes."""
    files = {"LICENSE": ROOT / "LICENSE"}
    for path in SOURCE.rglob("*"):
        if path.is_file() and _is_shipped(name := path.relative_to(SOURCE)):
            files[name.as_posix()] = path

    folder.mkdir(exist_ok=True)
    target = folder / str(json.loads((ROOT / "hacs.json").read_text())["filename"])
    with ZipFile(target, "w") as archive:
        for member, path in sorted(files.items()):
            # Dated 1980 and not compressed, as zlib's output differs between builds.
            info = ZipInfo(member)
            info.create_system = _UNIX
            info.external_attr = _REGULAR_FILE
            archive.writestr(info, path.read_bytes())
    return target


if __name__ == "__main__":
    print(build(ROOT / "dist"))

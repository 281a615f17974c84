"""Install what Home Assistant would fetch at its first start with our integration.

`scripts/provide` runs this with the Python of the Home Assistant in question.
"""

import json
from pathlib import Path
import subprocess
import sys

import homeassistant
from homeassistant.bootstrap import DEFAULT_INTEGRATIONS

PACKAGE = Path(homeassistant.__file__).parent
OUR_MANIFEST = Path(__file__).parents[1] / "custom_components/ups_direct/manifest.json"

# `nut` is what the benchmarks compare with.
EXTRA_INTEGRATIONS = {"config", "history", "isal", "logbook", "nut"}

# The voice assistant's audio filters have no wheels and take a minute to compile.
# The frontend cannot load unless their names can be imported, but never uses them.
PLACEHOLDERS = {"pymicro-vad": "MicroVad", "pyspeex-noise": "AudioProcessor"}


def _requirements(manifest_file: Path, seen: set[str]) -> set[str]:
    manifest = json.loads(manifest_file.read_text())
    domains = {
        *manifest.get("dependencies", ()),
        *manifest.get("after_dependencies", ()),
    }
    return {*manifest.get("requirements", ()), *_built_in(domains, seen)}


def _built_in(domains: set[str], seen: set[str]) -> set[str]:
    new = domains - seen
    seen |= new
    return {
        requirement
        for domain in new
        for requirement in _requirements(
            PACKAGE / f"components/{domain}/manifest.json", seen
        )
    }


def main() -> None:
    """Install into this environment, with the uv that the command line names."""
    seen: set[str] = set()
    requirements = _built_in(DEFAULT_INTEGRATIONS | EXTRA_INTEGRATIONS, seen)
    requirements |= _requirements(OUR_MANIFEST, seen)
    subprocess.check_call(
        [
            *(sys.argv[1], "pip", "install", "--quiet", "--python", sys.executable),
            *(pin for pin in requirements if pin.split("==")[0] not in PLACEHOLDERS),
            *("--constraints", "package_constraints.txt"),
        ],
        cwd=PACKAGE,
    )
    for package, name in PLACEHOLDERS.items():
        module = PACKAGE.with_name(f"{package.replace('-', '_')}.py")
        module.write_text(f"{name} = None\n")


if __name__ == "__main__":
    main()

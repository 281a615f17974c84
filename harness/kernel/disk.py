"""The guest's disk: Debian from `scripts/build-guest`, and this checkout's upswire."""

from importlib import metadata
from importlib.util import find_spec
import os
from pathlib import Path
import shutil
import subprocess
from tempfile import TemporaryDirectory

from harness.process import HarnessError
from harness.tools import ROOT

_SITE = "usr/lib/python3/dist-packages"
# What the wheel requires, directly or not. All of it is pure Python.
_LIBRARIES = (
    "serialx",
    "modbus_connection",
    "tmodbus",
    "tenacity",
    "typing_extensions",
)
_LIBRARY_FOLDER = "usr/lib/x86_64-linux-gnu"
_NUT_DRIVERS = ("usbhid-ups", "nutdrv_qx", "bcmxcp_usb")

_UPSWIRE = """\
#!/usr/bin/python3
import sys
from upswire.cli import main
sys.exit(main())
"""
_NUT = f"""\
#!/bin/sh
libraries=/opt/nut/{_LIBRARY_FOLDER}
NUT_STATEPATH=$(mktemp -d) NUT_QUIET_INIT_UPSNOTIFY=true exec \\
  $libraries/ld-linux-x86-64.so.2 --library-path $libraries \\
  "/opt/nut/usr/libexec/nut/${{0##*/}}" -s ups -u root -x port=auto "$@"
"""
_AGENT = """\
[Service]
ExecStart=/usr/bin/python3 /usr/local/bin/agent
"""
_START_AGENT = """\
[Unit]
Wants=agent.service
"""


def make_disk(system: Path, disk: Path) -> None:
    """Copy the disk in the folder `system`, and add what the tests run."""
    _run("cp", "--sparse=always", system / "disk", disk)
    with TemporaryDirectory(prefix="guest-") as name:
        tree = Path(name)
        _install_upswire(system / "root", tree)
        files = {
            "usr/local/bin/upswire": _UPSWIRE,
            "usr/local/bin/agent": Path(__file__).with_name("agent.py").read_text(),
            **{f"usr/local/bin/{driver}": _NUT for driver in _NUT_DRIVERS},
            "etc/systemd/system/agent.service": _AGENT,
            "etc/systemd/system/multi-user.target.d/agent.conf": _START_AGENT,
        }
        for path, text in files.items():
            (tree / path).parent.mkdir(parents=True, exist_ok=True)
            (tree / path).write_text(text)
            (tree / path).chmod(0o755 if text.startswith("#!") else 0o644)
        _copy_in(tree, disk, system / "root")


def needs_recovery(disk: Path) -> bool:
    """Tell whether the file system was still mounted for writing when power went."""
    return "needs_recovery" in _run("dumpe2fs", "-h", disk)


def _install_upswire(root: Path, tree: Path) -> None:
    site = tree / _SITE
    sources = [ROOT / "custom_components/ups_direct/upswire"]
    for library in _LIBRARIES:
        if not (spec := find_spec(library)) or not spec.origin:
            raise HarnessError(f"{library} is not installed")
        origin = Path(spec.origin)
        sources.append(origin.parent if spec.submodule_search_locations else origin)
    ignored = shutil.ignore_patterns("__pycache__")
    for source in sources:
        if source.is_dir():
            shutil.copytree(source, site / source.name, ignore=ignored)
        else:
            shutil.copy(source, site)
    record = site / "upswire.dist-info/METADATA"
    record.parent.mkdir()
    record.write_text(f"Name: upswire\nVersion: {metadata.version('upswire')}\n")
    # The guest's own Python compiles it, but on this machine's processor.
    libraries = root / _LIBRARY_FOLDER
    _run(
        *(libraries / "ld-linux-x86-64.so.2", "--library-path", libraries),
        *(root / "usr/bin/python3", "-I", "-m", "compileall", "-q"),
        *("--invalidation-mode", "unchecked-hash", "-s", tree, "-p", "/", site),
    )


def _copy_in(tree: Path, disk: Path, present: Path) -> None:
    """Write a tree into an image that holds the tree `present`, without mounting it."""
    script = []
    for path in sorted(tree.rglob("*")):
        inside = path.relative_to(tree)
        if path.is_file():
            script.append(f'write "{path}" "/{inside}"')
        elif not (present / inside).exists():
            script.append(f'mkdir "/{inside}"')
    _run("debugfs", "-w", "-f", "-", disk, stdin="\n".join(script))


def _run(*command: str | Path, stdin: str = "") -> str:
    environment = os.environ | {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
    done = subprocess.run(
        command,
        input=stdin,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise HarnessError(f"{command[0]} failed: {done.stdout}{done.stderr}")
    return done.stdout

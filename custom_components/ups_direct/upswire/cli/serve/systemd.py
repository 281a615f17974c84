"""Ask systemd about the host, and write the service that runs `serve`."""

from argparse import Namespace
import asyncio
from collections.abc import Iterator
from contextlib import suppress
import os
from pathlib import Path
import shlex
import sys

from ...errors import InvalidValueError
from ...protocols.registry import DRIVERS
from . import halt
from .shell import succeeds

_BOOTED = Path("/run/systemd/system")
_ASKING_SECONDS = 3.0

_UNIT = "etc/systemd/system/upswire.service"
_SECRETS = "etc/upswire.env"
_HOOK = "usr/lib/systemd/system-shutdown/upswire"
_ORDER = "/run/upswire-halt.json"
_PACKAGE = __name__.removesuffix(".cli.serve.systemd")
_NOT_FLAGS = {"action", "device", "install", "install_root", "parser"}

_UNIT_TEXT = """\
# Written by upswire serve --install, which replaces it. Make changes with
# systemctl edit upswire.
[Unit]
Description=UPS protection and NUT server
After=network.target
# It is stopped after these, and only then does the last countdown begin.
Before=docker.service containerd.service libvirt-guests.service pve-guests.service
StartLimitIntervalSec=0

[Service]
ExecStart={command}
EnvironmentFile=-/{secrets}
{environment}StateDirectory=upswire
Restart=always
RestartSec=2
KillMode=mixed
TimeoutStopSec=45

[Install]
WantedBy=multi-user.target
"""
_HOOK_TEXT = """\
#!/bin/sh
# Written by upswire serve --install. systemd runs this once the file systems are
# read-only. It arms a UPS that would have cut the power at once before.
case $1 in poweroff | halt) ;; *) exit 0 ;; esac
[ -f {order} ] || exit 0
exec {python} -B -c 'from {module} import main; main()' {order}
"""


def is_present() -> bool:
    """Whether systemd has booted this host."""
    return _BOOTED.is_dir()


async def says(*states: str) -> bool:
    """Whether systemd says that the host is in one of these states."""
    asking = f"systemctl is-system-running | grep -qxE '{'|'.join(states)}'"
    with suppress(TimeoutError):
        async with asyncio.timeout(_ASKING_SECONDS):
            return await succeeds(asking)
    return False


def install(arguments: Namespace) -> Iterator[str]:
    """Write a service that serves with these flags. Yield what to tell the owner."""
    root, secrets = arguments.install_root, _secrets(arguments)
    words = [sys.executable, "-m", _PACKAGE, "serve", *_words(arguments)]
    with_hook = _is_there_at_halt()
    files = {
        _UNIT: _UNIT_TEXT.format(
            command=" ".join(map(_quoted_for_unit, words)),
            secrets=_SECRETS,
            environment=f"Environment={halt.VARIABLE}={_ORDER}\n" * with_hook,
        )
    }
    if with_hook:
        python, module = shlex.quote(sys.executable), halt.__name__
        files[_HOOK] = _HOOK_TEXT.format(order=_ORDER, python=python, module=module)
    if secrets:
        files[_SECRETS] = "".join(f"{k}={_quoted(v)}\n" for k, v in secrets.items())
    for name, text in files.items():
        _write(root / name, text, {_HOOK: 0o755, _SECRETS: 0o600}.get(name, 0o644))
        yield f"Wrote {root / name}."
    if not with_hook:
        yield (
            "upswire is on a file system that is unmounted before the host halts. So a "
            "UPS that cuts at once on a low battery will do that while the disks are "
            "still mounted. To avoid this, install upswire on the root file system."
        )
    yield "Start it with: systemctl daemon-reload && systemctl enable --now upswire"


def _secret_keys() -> set[str]:
    options = (option for driver in DRIVERS.values() for option in driver.options)
    return {"share_password", *(option.key for option in options if option.secret)}


def _secrets(arguments: Namespace) -> dict[str, str]:
    """Return the secrets by their variables: anybody can read a service's command."""
    variables = {key: f"UPSWIRE_{key.upper()}" for key in sorted(_secret_keys())}
    given = {
        v: getattr(arguments, k) or os.environ.get(v) for k, v in variables.items()
    }
    return {variable: text for variable, text in given.items() if text}


def _words(arguments: Namespace) -> Iterator[str]:
    """Yield the device and the flags again. A service has no working folder."""
    device = arguments.device
    yield os.path.abspath(device) if os.path.lexists(device) else device  # noqa: PTH100
    for key, value in vars(arguments).items():
        if key in _NOT_FLAGS | _secret_keys() or value == arguments.parser.get_default(
            key
        ):
            continue
        flag = key.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        else:
            yield f"--{flag}={value.absolute() if isinstance(value, Path) else value}"


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace("\\", "\\\\").replace('"', '\\"'))


def _quoted_for_unit(word: str) -> str:
    word = word.replace("%", "%%").replace("$", "$$")
    return word if shlex.quote(word) == word else _quoted(word).replace("\n", "\\n")


def _is_there_at_halt() -> bool:
    """Whether Python and this package are on the file systems that stay mounted."""
    staying = {Path(folder).stat().st_dev for folder in ("/", "/usr")}
    needed = (Path(sys.prefix), Path(sys.executable), Path(__file__))
    return all(path.stat().st_dev in staying for path in needed)


def _write(path: Path, text: str, mode: int) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode)
        path.chmod(mode)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        reason = f"{path} cannot be written ({error.strerror}). Run it as root"
        raise InvalidValueError(name="--install", value="done", reason=reason) from None

"""The flags of `serve`, and what they ask for."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass, replace
import os
from pathlib import Path
from typing import Self

from ... import server as nut
from ...errors import InvalidAddressError, InvalidValueError
from ...links.address import split_host
from ...model.parameters import Option
from ...protection import Settings

_LISTEN = f"127.0.0.1:{nut.PORT}"
_PASSWORD_VARIABLE = "UPSWIRE_SHARE_PASSWORD"
_DAY_SECONDS = 86400


def _limit(key: str, description: str, unit: str = "s") -> Option:
    return Option(
        key,
        float,
        minimum=0,
        maximum=_DAY_SECONDS if unit == "s" else 100,
        unit=unit,
        name=f"--protect-{key.replace('_', '-')}",
        description=description,
    )


_LIMITS = (
    _limit("runtime", "stop when less runtime than this is left"),
    _limit("charge", "stop below this charge", "%"),
    _limit("after", "stop after this long on battery"),
    _limit("link_lost", "stop after this long without a link, on battery"),
    _limit("before_limit", "the time limit of --protect-before"),
    _limit("delay", "from the end of this program until the output goes"),
)


def add_flags(parser: ArgumentParser) -> None:
    """Add the flags that only `serve` has."""
    add = parser.add_argument_group("Sharing").add_argument
    add(
        "--listen",
        default=_LISTEN,
        metavar="HOST:PORT",
        help=f"0.0.0.0:{nut.PORT} lets other machines in (default: %(default)s)",
    )
    add("--name", default=nut.NAME, help="what clients ask for (default: %(default)s)")
    add("--share-username", metavar="NAME", help="what a login needs (default: any)")
    add(
        "--share-password",
        metavar="TEXT",
        help=f"better given in ${_PASSWORD_VARIABLE}, which ps does not show",
    )
    add(
        "--share-commands",
        action="store_true",
        help="a client with the password may start a quick test and work the beeper",
    )
    add = parser.add_argument_group(
        "Protection", "Times are seconds, or written as 90s, 2m or 1h30m."
    ).add_argument
    add(
        "--shutdown-command",
        metavar="CMD",
        help="what stops this host. Without it the UPS is never armed",
    )
    add("--protect-before", metavar="CMD", help="what to run first")
    for limit in _LIMITS:
        default = getattr(Settings(), limit.key)
        shown = "none" if default is None else f"{default:g} s"
        add(
            limit.name,
            metavar="TIME" if limit.unit == "s" else "PERCENT",
            help=f"{limit.description} (default: {shown})",
        )
    add(
        "--no-powers-host",
        action="store_const",
        const=True,
        help="the UPS feeds only other machines, so this host is never stopped",
    )
    add("--state", type=Path, metavar="FILE", help="where protection keeps its state")
    add = parser.add_argument_group("As a service").add_argument
    add(
        "--install",
        action="store_true",
        help="do not serve, but write a systemd service that does, with these flags",
    )
    add(
        "--install-root",
        type=Path,
        default=Path("/"),
        metavar="FOLDER",
        help="write its files under this folder (default: %(default)s)",
    )
    parser.set_defaults(parser=parser)


@dataclass(frozen=True, slots=True)
class Request:
    """What to serve where, and how to protect the host."""

    host: str
    port: int
    name: str
    credentials: nut.Credentials
    allow_commands: bool
    settings: Settings
    shutdown_command: str | None
    before_command: str | None
    state: Path | None
    status_interval: float | None
    measurement_interval: float

    @classmethod
    def of(cls, arguments: Namespace) -> Self:
        """Check the flags."""
        if arguments.sub_unit is not None:
            reason = "only a whole UPS can be served"
            raise InvalidValueError(name="--sub-unit", value="given", reason=reason)
        password = arguments.share_password or os.environ.get(_PASSWORD_VARIABLE)
        if arguments.share_commands and not password:
            reason = f"it needs --share-password, or ${_PASSWORD_VARIABLE}"
            raise InvalidValueError(
                name="--share-commands", value="given alone", reason=reason
            )
        return cls(
            *_endpoint(arguments.listen),
            name=nut.check_name(arguments.name, "--name"),
            credentials=nut.Credentials(arguments.share_username, password),
            allow_commands=arguments.share_commands,
            settings=_settings(arguments),
            shutdown_command=arguments.shutdown_command,
            before_command=arguments.protect_before,
            state=arguments.state,
            status_interval=arguments.interval,
            measurement_interval=arguments.measurement_interval,
        )


def _endpoint(text: str) -> tuple[str, int]:
    try:
        return split_host(f"//{text.strip()}")
    except InvalidAddressError:
        reason = f"it must be a host and a port from 1 to 65535, such as {_LISTEN}"
        raise InvalidValueError(
            name="--listen", value=repr(text), reason=reason
        ) from None


def _settings(arguments: Namespace) -> Settings:
    given = {key: value for key, value in vars(arguments).items() if value is not None}
    if "shutdown_command" not in given:
        # Ignoring one would leave its owner believing that the host is protected.
        for key in given:
            if key.startswith("protect_") or key in {"no_powers_host", "state"}:
                raise InvalidValueError(
                    name=f"--{key.replace('_', '-')}",
                    value="given alone",
                    reason="only --shutdown-command turns protection on",
                )
        return Settings()
    limits = {
        limit.key: replace(limit, key=limit.name).parse(typed)
        for limit in _LIMITS
        if (typed := given.get(f"protect_{limit.key}")) is not None
    }
    settings = Settings(
        protect=True,
        has_actions="protect_before" in given,
        powers_host="no_powers_host" not in given,
        **limits,
    )
    settings.check(None, "--protect-delay")
    return settings

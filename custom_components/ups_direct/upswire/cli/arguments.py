"""The command line's grammar, built from what the drivers declare."""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
import os
import sys
import textwrap

from ..config import AUTO, Config
from ..driver.base import USERNAME, Driver
from ..model.features import Command, Feature, Setting
from ..model.parameters import Option, Parameter
from ..model.power_estimate import RATED_WATTS
from ..protocols.registry import DRIVERS, resolve
from ..runtime.monitor import MEASUREMENT_INTERVAL_SECONDS
from . import record, serve
from .parser import Parser, choose, tidy

_SUB_UNIT = Parameter("sub_unit", int)
_BAUDRATE = Parameter("baudrate", int, minimum=50, maximum=4_000_000)


def _all_options() -> dict[str, Option]:
    options = (o for driver in DRIVERS.values() for o in driver.options)
    return {option.key: option for option in (RATED_WATTS, *options)}


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line."""
    parser = Parser(prog="upswire", description="Talk to a UPS directly.")
    actions = parser.add_subparsers(dest="action", required=True)

    def add(name: str, summary: str, words: str = "") -> Parser:
        action = actions.add_parser(
            name,
            help=summary,
            description=_sentence(summary),
            usage=f"%(prog)s DEVICE {words}[options]",
        )
        _add_common(action)
        return action

    summary = "print the ports and USB units that could be tried, and open none"
    listing = actions.add_parser("list", help=summary, description=_sentence(summary))
    listing.add_argument("--json", action="store_true", help="print JSON")
    listing.set_defaults(trace=False)
    add("read", "print everything that the unit reports")
    add("history", "print the unit's own event log")
    _add_intervals(add("watch", "print each change until interrupted"))
    serving = add("serve", "share the unit over the network, and protect this host")
    _add_intervals(serving)
    serve.add_flags(serving)
    record.add_flags(add("record", "save what is needed to replay the unit", "FILE "))
    send = add("send", "send a command or change a setting", "[COMMAND [VALUE ...]] ")
    send.epilog = _command_list()
    send.add_argument(
        "command", nargs="?", metavar="COMMAND", help="none lists what this unit has"
    )
    send.add_argument(
        "values", nargs="*", metavar="VALUE", help="in order, or name=value"
    )
    send.add_argument(
        "--allow-power-control",
        action="store_true",
        help="allow what can cut, bypass or alter the output",
    )
    words = tidy(sys.argv[1:] if argv is None else argv)
    if words and words[0] not in ("-h", "--help", "--version"):
        words[0] = _action(parser, words[0], actions.choices)
    arguments, rest = parser.parse_known_args(words)
    # argparse gives up on optional positionals once a flag has come between them.
    if rest and (arguments.action != "send" or any(map(_is_flag, rest))):
        actions.choices[arguments.action].reject(rest)
    if rest:
        words = [arguments.command, *arguments.values, *rest]
        arguments.command, *arguments.values = (w for w in words if w is not None)
    return arguments


def _action(parser: Parser, word: str, actions: Iterable[str]) -> str:
    if word.startswith("-"):
        parser.reject([word])
    try:
        return choose(word, actions)
    except argparse.ArgumentTypeError as error:
        parser.error(str(error))


def _is_flag(word: str) -> bool:
    """Tell a flag from a negative number."""
    return word.startswith("--") or (word.startswith("-") and word[1:2].isalpha())


def _sentence(summary: str) -> str:
    return f"{summary[0].upper()}{summary[1:]}."


def _seconds(key: str) -> Parameter:
    return Parameter(key, float, minimum=0, maximum=3600, unit="s")


def _add_intervals(parser: Parser) -> None:
    parser.add_argument(
        "--interval",
        type=_seconds("interval").parse,
        metavar="SECONDS",
        help="between status reads (default: the protocol's own)",
    )
    parser.add_argument(
        "--measurement-interval",
        type=_seconds("measurement_interval").parse,
        default=MEASUREMENT_INTERVAL_SECONDS,
        metavar="SECONDS",
        help="between reads of everything else (default: %(default)s)",
    )


def _add_common(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    urls = "".join(f"{_url_form(d)}, " for d in DRIVERS.values() if d.has_url)
    add(
        "device",
        metavar="DEVICE",
        help=f"a serial port, host:port, an rfc2217:// or esphome:// URL, {urls}"
        "or a USB id such as 0665:5161; see upswire list",
    )
    protocols = [AUTO, *DRIVERS]
    protocol = partial(choose, choices=protocols)
    add("--protocol", choices=protocols, default=AUTO, type=protocol)
    add("--baudrate", metavar="N", help="default: the protocol's usual speeds")
    add(
        "--dtr", action=argparse.BooleanOptionalAction, default=True, help="default: on"
    )
    add(
        "--rts",
        action=argparse.BooleanOptionalAction,
        default=False,
        help="default: off",
    )
    add(
        "--sub-unit",
        type=_SUB_UNIT.parse,
        metavar="N",
        help="one module of a parallel system",
    )
    add("--json", action="store_true", help="print JSON")
    add("--trace", action="store_true", help="log the wire in hex to stderr")
    _add_option(parser, RATED_WATTS)
    added: set[str] = set()
    for driver in DRIVERS.values():
        # Protocols may share a flag. It is listed under the first.
        shared = ", ".join(_flag(o) for o in driver.options if o.key in added)
        also = f"Also takes {shared}." if shared else None
        group = parser.add_argument_group(driver.title, also)
        for option in driver.options:
            if option.key not in added:
                _add_option(group, option)
                added.add(option.key)


def _url_form(driver: type[Driver]) -> str:
    has_user = any(each.key == USERNAME for each in driver.credentials)
    user, name = "[USER@]" if has_user else "", "[/NAME]" if driver.unit_option else ""
    return f"{driver.protocol}://{user}HOST[:PORT]{name}"


def _flag(option: Option) -> str:
    return f"--{option.key.replace('_', '-')}"


def _variable(option: Option) -> str:
    """Return the environment variable of a secret, which `ps` would show in a flag."""
    return f"UPSWIRE_{option.key.upper()}"


def _add_option(group: argparse._ActionsContainer, option: Option) -> None:
    flag = _flag(option)
    text = f"{option.name}. {option.description}".replace("%", "%%")
    if option.secret:
        text += f" Safer in the environment, as {_variable(option)}."
    if option.type is bool:
        group.add_argument(flag, action="store_const", const=True, help=text)
    else:
        metavar = "|".join(option.choices) or (option.unit or "value").upper()
        group.add_argument(flag, metavar=metavar.replace("%", "PERCENT"), help=text)


def config_from(arguments: argparse.Namespace) -> Config:
    """Return the configuration that the flags describe."""
    given = vars(arguments)
    device = arguments.device
    if "/" not in device and os.path.islink(device):  # noqa: PTH114 - never raises
        device = f"./{device}"  # a link that is named like a port in /dev
    config = Config(
        device,
        protocol=arguments.protocol,
        baudrate=_BAUDRATE.parse(arguments.baudrate),
        dtr=arguments.dtr,
        rts=arguments.rts,
        allow_power_control=given.get("allow_power_control", False),
        options={key: given[key] for key in _all_options() if given[key] is not None},
    )
    config = resolve(config)
    options = _checked_options(config.protocol, config.options)
    return replace(config, options=options)


def _checked_options(protocol: str, given: Mapping[str, object]) -> dict[str, object]:
    """Add secrets from the environment, and find a bad value before a long search."""
    tried = [d for d in DRIVERS.values() if not d.has_url]
    drivers = tried if protocol == AUTO else [DRIVERS[protocol]]
    own = {option.key: option for driver in drivers for option in driver.options}
    secrets = {o.key: os.environ.get(_variable(o)) for o in own.values() if o.secret}
    options = {key: text for key, text in secrets.items() if text} | dict(given)
    known = _all_options() | own
    for key, value in options.items():
        known[key].parse(value)
    return options


def usages(features: Iterable[Feature]) -> list[str]:
    """Return how to type each command and setting. A star marks power control."""
    found = []
    for feature in features:
        if isinstance(feature, Command):
            values = [
                each.key.upper() if each.required else f"[{each.key.upper()}]"
                for each in feature.parameters
            ]
        elif isinstance(feature, Setting):
            accepts = feature.accepts
            values = [
                "on|off"
                if accepts.type is bool
                else "|".join(accepts.choices) or "VALUE"
            ]
        else:
            continue
        key = feature.key.format(n="N") + ("*" if feature.power else "")
        found.append(" ".join([key, *values]))
    return sorted(set(found))


def _command_list() -> str:
    sections = [
        f"{driver.title}:\n" + textwrap.indent("\n".join(usages(driver.features)), "  ")
        for driver in DRIVERS.values()
    ]
    note = "Commands and settings. Times: 90 or 2m; * needs --allow-power-control."
    return "\n\n".join([note, *sections]).replace("%", "%%")

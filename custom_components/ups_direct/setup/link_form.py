"""Between a link's form and a port. What looks at /dev, /sys or DNS blocks."""

from collections.abc import Collection, Mapping
import os
import socket
from typing import Any
from urllib.parse import SplitResult, urlsplit

from homeassistant.components.usb import get_serial_by_id
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT, CONF_PROTOCOL

from ..const import CONF_CONNECTION, CONF_DTR, CONF_IDENTITY, CONF_RTS
from ..upswire import DRIVERS, Config
from ..upswire.discovery.listing import Port, find_usb
from ..upswire.errors import LinkError
from ..upswire.links import address
from ..upswire.protocols.registry import resolve
from . import forms, host_form
from .connection import entry_config


def config_from_form(link: str, form: Mapping[str, Any]) -> Config:
    """Return what was entered, with the port under its most stable name."""
    text = _network_address(form) if link == "network" else form[CONF_DEVICE]
    device = address.normalize_address(text)
    if address.is_usb(device):
        device = find_usb(device).address.url
    elif device.startswith("/dev/tty"):
        device = get_serial_by_id(device)
    options = forms.read_options(
        forms.advanced_options(link), form.get(forms.SECTION_ADVANCED, {})
    )
    line = {o.key: options.pop(o.key, o.default) for o in forms.LINE_OPTIONS}
    return resolve(Config(device, form[CONF_PROTOCOL], options=options, **line))


def _network_address(form: Mapping[str, Any]) -> str:
    host: str = form[CONF_HOST].strip()
    if "://" in host or address.has_port(host):
        return host
    return f"socket://{address.join_host(host.strip('[]'), int(form[CONF_PORT]))}"


def forms_of(data: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the forms, by step, as an entry would fill it in.

    The line speed and the choices that detection makes are left open, to be found
    again.
    """
    if link := host_form.link_of(data[CONF_PROTOCOL]):
        config = entry_config(data, {})
        return {
            link: host_form.form_of(link, config),
            host_form.STEP_LOGIN: dict(config.options),
        }
    open_keys = {o.key for o in forms.advanced_options("serial") if o.choices}
    advanced = {k: v for k, v in data[CONF_CONNECTION].items() if k not in open_keys}
    advanced |= {CONF_DTR: data[CONF_DTR], CONF_RTS: data[CONF_RTS]}
    filled: dict[str, dict[str, Any]] = {
        link: {forms.SECTION_ADVANCED: advanced} for link in forms.LINK_ENDPOINTS
    }
    device = data[CONF_DEVICE]
    if address.is_raw_tcp(device):
        host, port = address.split_host(device)
        filled["network"] |= {CONF_HOST: host, CONF_PORT: port}
    if not address.is_usb(device):
        filled["serial"][CONF_DEVICE] = device
    if step := forms.own_step(data[CONF_PROTOCOL]):
        filled[step] = data[CONF_CONNECTION]
    return filled


def same_port(first: str, second: str) -> bool:
    """Whether two addresses are one port, perhaps under two names."""
    if address.is_usb(first) and address.is_usb(second):
        return first == second or _same_usb(first, second)
    if "://" in first and "://" in second:
        return first == second or _same_socket(urlsplit(first), urlsplit(second))
    return os.path.realpath(first) == os.path.realpath(second)


def _same_socket(first: SplitResult, second: SplitResult) -> bool:
    """Whether two URLs differ only in what they call one machine."""
    try:
        if (first.scheme, first.port, first.path, first.query) != (
            second.scheme,
            second.port,
            second.path,
            second.query,
        ):
            return False
        one, other = (
            {found[4][0] for found in socket.getaddrinfo(each.hostname, None)}
            for each in (first, second)
        )
    except (OSError, ValueError):
        return False
    return not one.isdisjoint(other)


def _same_usb(first: str, second: str) -> bool:
    """Whether they are one device: in another socket, or by hidraw and by usbfs."""
    try:
        one, other = (find_usb(each, trust_serial=True) for each in (first, second))
    except LinkError:
        return False
    return (one.folder or one.node) == (other.folder or other.node)


def has_unit(data: Mapping[str, Any], unit: Port) -> bool:
    """Whether an entry talks to a USB unit, if only through another of its ports."""
    if address.is_usb(data[CONF_DEVICE]):
        return same_port(data[CONF_DEVICE], unit.device)
    serial_number = unit.usb and unit.usb.address.serial_number
    return bool(serial_number) and serial_number == data[CONF_IDENTITY]["serial_number"]


def is_at(data: Mapping[str, Any], hosts: Collection[str], port: int | None) -> bool:
    """Whether an entry talks to a port of a machine, under any of its names."""
    endpoint = address.Endpoint.parse(data[CONF_DEVICE])
    return endpoint.host.rstrip(".") in hosts and endpoint.port == port


def same_unit(data: Mapping[str, Any], config: Config) -> bool:
    """Whether an entry already talks to the unit. Some units share an address."""
    option = DRIVERS[data[CONF_PROTOCOL]].unit_option
    return same_port(data[CONF_DEVICE], config.device) and (
        option is None
        or data[CONF_CONNECTION].get(option.key)
        in (None, config.options.get(option.key))
    )

"""What a recording of a NUT server or of a card lacks, having no secrets in it."""

from collections.abc import Iterator
from dataclasses import replace

from .file import Link, Recording, Transfer

_LOGIN = {b"USERNAME\n": "username", b"PASSWORD\n": "password"}
_ANY_SECRET = "replay"
_START_TLS = b"STARTTLS\n"
_OF_THE_REAL_SERVER = ("require_tls", "snmp_version")


def options_of(recording: Recording) -> dict[str, object]:
    """Return the options that reach the replay, which encrypts nothing."""
    requests = {each.data for each in recording.link.transfers}
    login = {key: _ANY_SECRET for line, key in _LOGIN.items() if line in requests}
    recorded = recording.options.items()
    return {k: v for k, v in recorded if k not in _OF_THE_REAL_SERVER} | login


def as_plain_nut(link: Link) -> Link:
    """Return a link on which TLS is declined, and the replay's login is known."""
    return replace(link, transfers=list(_plain(link.transfers)))


def _plain(transfers: list[Transfer]) -> Iterator[Transfer]:
    yield Transfer(-1, ">", _START_TLS)
    yield Transfer(-1, "<", b"ERR FEATURE-NOT-CONFIGURED\n")
    request = b""
    for each in transfers:
        request = each.data if each.kind == ">" else request
        if each.kind == ">" and request in _LOGIN:
            yield each._replace(data=request[:-1] + f" {_ANY_SECRET}\n".encode())
        elif request != _START_TLS:
            yield each

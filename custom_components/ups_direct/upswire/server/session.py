"""One client's requests and their answers, with no I/O."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from ..driver.nut import names
from ..driver.nut.lines import MAX_TEXT_CHARACTERS, quote, split_line
from .commands import DESCRIPTIONS
from .share import Share
from .status import ON_BATTERY
from .variables import Variable

QNAP_NAME = "qnapups"
"""The only name that a QNAP asks for. The first unit answers to it."""

_PROTOCOL_VERSION = "1.3"
_DEFAULT_STRING_CHARACTERS = 64
_WRITE_VERBS = frozenset({"FSD", "MASTER", "PRIMARY", "SET"})


class _RefusedError(Exception):
    """Carries the word that follows `ERR`."""


class Session:
    """The state of one client's connection."""

    def __init__(self, shares: Sequence[Share], address: str, product: str) -> None:
        self.share: Share | None = None
        """The unit that the client is logged in to."""
        self.finished = False
        """Whether the client has logged out."""
        self._shares = shares
        self._address = address
        self._product = product
        self._credentials = {"username": b"", "password": b""}
        self._tracking = self._closed = False
        self._saw_battery: set[Share] = set()

    def answer(self, line: bytes) -> bytes:
        """Return the reply to one line."""
        try:
            reply = self._dispatch(split_line(line))
        except _RefusedError as refusal:
            reply = f"ERR {refusal}"
        return f"{reply}\n".encode("ascii")

    def close(self) -> None:
        """End the login, if there is one."""
        share, self.share, self._closed = self.share, None, True
        if share is not None:
            share.log_out(self)

    def _dispatch(self, words: list[str] | None) -> str:
        if words is None:
            raise _RefusedError("INVALID-ARGUMENT")
        verb = words[0].upper() if words else ""
        if [word.upper() for word in words] == ["SET", "TRACKING", "ON"]:
            self._tracking = True
            return "OK"
        if verb == "INSTCMD":
            return self._run_command(words[1:])
        if verb in _WRITE_VERBS:
            raise _RefusedError("ACCESS-DENIED")
        if verb in {"USERNAME", "PASSWORD"} and len(words) > 1:
            # NUT's clients do not quote these, even where they hold a space.
            self._credentials[verb.lower()] = " ".join(words[1:]).encode("latin-1")
            return "OK"
        if verb not in _VERBS:
            raise _RefusedError("UNKNOWN-COMMAND")
        length = 2 if verb in {"GET", "LIST"} else 1
        command, arguments = " ".join(words[:length]).upper(), words[length:]
        if (handler := _COMMANDS.get((command, len(arguments)))) is None:
            raise _RefusedError("INVALID-ARGUMENT")
        return handler(self, *arguments)

    def _find(self, name: str) -> Share:
        for share in self._shares:
            if share.name.lower() == name.lower():
                return share
        if name.lower() == QNAP_NAME and self._shares:
            return self._shares[0]
        raise _RefusedError("UNKNOWN-UPS")

    def _variables(self, ups: str, *, with_status: bool) -> Mapping[str, Variable]:
        share = self._find(ups)
        found = share.variables(saw_battery=share in self._saw_battery)
        if found is None:
            raise _RefusedError("DATA-STALE")
        if with_status and ON_BATTERY in found[names.STATUS].value.split():
            self._saw_battery.add(share)
        elif with_status:
            self._saw_battery.discard(share)
        return found

    def _variable(self, ups: str, name: str, *, read: bool = False) -> Variable:
        key = name.lower()
        found = self._variables(ups, with_status=read and key == names.STATUS)
        if key not in found:
            raise _RefusedError("VAR-NOT-SUPPORTED")
        return found[key]

    def login(self, ups: str) -> str:
        """Count the client among the machines that the unit powers."""
        share = self._find(ups)
        if self.share is not None:
            raise _RefusedError("ALREADY-LOGGED-IN")
        if not share.credentials.admit(**self._credentials):
            share.refuse(self._address, partial(self._log_in_again, ups))
            raise _RefusedError("ACCESS-DENIED")
        self.share = share
        share.log_in(self, self._address)
        return "OK"

    def _log_in_again(self, ups: str) -> None:
        if not self._closed:
            with suppress(_RefusedError):
                self.login(ups)

    def _run_command(self, arguments: list[str]) -> str:
        """Start an instant command. As with upsd, the password will do for a login."""
        if len(arguments) != 2:
            raise _RefusedError("ACCESS-DENIED")
        share, name = self._find(arguments[0]), arguments[1].lower()
        admitted = share.credentials.admit(**self._credentials)
        if not admitted or name not in share.instant_commands:
            raise _RefusedError("ACCESS-DENIED")
        if (ticket := share.start_command(name)) is None:
            raise _RefusedError("INSTCMD-FAILED")
        return f"OK TRACKING {ticket}" if self._tracking else "OK"

    def get_outcome(self, ticket: str) -> str:
        """Return what has become of an instant command."""
        outcomes = (share.runner.outcomes.get(ticket) for share in self._shares)
        return next(filter(None, outcomes), "ERR UNKNOWN")

    def logout(self) -> str:
        """End the session."""
        self.finished = True
        self.close()
        return "OK Goodbye"

    def start_tls(self) -> str:
        """Decline TLS. A client then goes on unencrypted."""
        raise _RefusedError("FEATURE-NOT-CONFIGURED")

    def version(self) -> str:
        """Name the server."""
        return self._product

    def get_value(self, ups: str, name: str) -> str:
        """Return one variable."""
        return f"VAR {ups} {name} {quote(self._variable(ups, name, read=True).value)}"

    def get_type(self, ups: str, name: str) -> str:
        """Return a variable's type: a number or text."""
        variable = self._variable(ups, name)
        size = _DEFAULT_STRING_CHARACTERS
        if len(variable.value) > size:
            size = MAX_TEXT_CHARACTERS
        return f"TYPE {ups} {name} {'NUMBER' if variable.numeric else f'STRING:{size}'}"

    def get_description(self, ups: str, name: str) -> str:
        """Return a variable's description."""
        return f"DESC {ups} {name} {quote(self._variable(ups, name).description)}"

    def get_command(self, ups: str, name: str) -> str:
        """Return an instant command's description."""
        if name.lower() not in self._find(ups).instant_commands:
            raise _RefusedError("CMD-NOT-SUPPORTED")
        return f"CMDDESC {ups} {name} {quote(DESCRIPTIONS[name.lower()])}"

    def get_unit(self, ups: str) -> str:
        """Return the unit's description."""
        return f"UPSDESC {ups} {quote(self._find(ups).description)}"

    def get_logins(self, ups: str, *, word: str) -> str:
        """Return how many clients are logged in."""
        return f"{word} {ups} {len(self._find(ups).clients)}"

    def list_units(self) -> str:
        """List the units."""
        rows = (f"{each.name} {quote(each.description)}" for each in self._shares)
        return _list("UPS", rows)

    def list_values(self, ups: str) -> str:
        """List the variables."""
        found = self._variables(ups, with_status=True).values()
        return _list(f"VAR {ups}", (f"{v.name} {quote(v.value)}" for v in found))

    def list_clients(self, ups: str) -> str:
        """List who is logged in."""
        return _list(f"CLIENT {ups}", self._find(ups).clients)

    def list_commands(self, ups: str) -> str:
        """List the instant commands."""
        return _list(f"CMD {ups}", self._find(ups).instant_commands)

    def list_nothing(self, ups: str, *name: str, word: str) -> str:
        """Return an empty list. Some clients would take an error for a dead UPS."""
        self._find(ups)
        if name:
            self._variable(ups, name[0])
        return _list(" ".join([word, ups, *name]), [])


def _list(request: str, rows: Iterable[str]) -> str:
    lines = (f"{request} {row}" for row in rows)
    return "\n".join([f"BEGIN LIST {request}", *lines, f"END LIST {request}"])


# By command and number of arguments. The RFC has its own words for three of NUT's.
_COMMANDS: dict[tuple[str, int], Callable[..., str]] = {
    ("ATTACH", 1): Session.login,
    ("DETACH", 0): Session.logout,
    ("GET CMDDESC", 2): Session.get_command,
    ("GET DESC", 2): Session.get_description,
    ("GET NUMATTACH", 1): partial(Session.get_logins, word="NUMATTACH"),
    ("GET NUMLOGINS", 1): partial(Session.get_logins, word="NUMLOGINS"),
    ("GET TRACKING", 1): Session.get_outcome,
    ("GET TYPE", 2): Session.get_type,
    ("GET UPSDESC", 1): Session.get_unit,
    ("GET VAR", 2): Session.get_value,
    ("HELP", 0): lambda _: f"Commands: {' '.join(sorted(_VERBS))}",
    ("LIST CLIENT", 1): Session.list_clients,
    ("LIST CMD", 1): Session.list_commands,
    ("LIST ENUM", 2): partial(Session.list_nothing, word="ENUM"),
    ("LIST RANGE", 2): partial(Session.list_nothing, word="RANGE"),
    ("LIST RW", 1): partial(Session.list_nothing, word="RW"),
    ("LIST UPS", 0): Session.list_units,
    ("LIST VAR", 1): Session.list_values,
    ("LOGIN", 1): Session.login,
    ("LOGOUT", 0): Session.logout,
    ("NETVER", 0): lambda _: _PROTOCOL_VERSION,
    ("PROTVER", 0): lambda _: _PROTOCOL_VERSION,
    ("STARTTLS", 0): Session.start_tls,
    ("VER", 0): Session.version,
}
_VERBS: set[str] = {"USERNAME", "PASSWORD", *(key.split()[0] for key, _ in _COMMANDS)}

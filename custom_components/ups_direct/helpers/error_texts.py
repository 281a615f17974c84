"""Put the blanks of an error's message into Home Assistant's language.

upswire fills them with keys and with English, which suit the command line. Here a key
becomes the label that the owner sees, and a reason is looked up by its English among
the `cause_` texts of the translations. Any other reason is a detail of the wire or of a
library: outside English it goes to the log, and the message points there.
"""

import errno
from functools import lru_cache
import os
import re

from homeassistant.core import HomeAssistant
from homeassistant.helpers import translation

from ..const import DOMAIN, LOGGER
from ..upswire import DRIVERS, UpsError
from .words import Words

_PREFIX = f"component.{DOMAIN}."
_CAUSE = f"{_PREFIX}common.cause_"
_PHRASES = ("reason", "what")
"""The placeholders that upswire fills with English."""
# The C library words these, and not every one alike.
SYSTEM_CAUSES = {
    os.strerror(errno.ECONNREFUSED): "refused",
    os.strerror(errno.ECONNRESET): "closed",
    os.strerror(errno.EPIPE): "closed",
    os.strerror(errno.ETIMEDOUT): "timed_out",
    os.strerror(errno.EHOSTUNREACH): "unreachable",
    os.strerror(errno.ENETUNREACH): "unreachable",
    os.strerror(errno.EIO): "unplugged",
    os.strerror(errno.ENODEV): "unplugged",
    os.strerror(errno.EACCES): "not_permitted",
    os.strerror(errno.EADDRNOTAVAIL): "foreign_address",
    "Name or service not known": "unknown_host",
    "Name does not resolve": "unknown_host",
    "Temporary failure in name resolution": "unknown_host",
}
_VALUES = {"that": "value_secret", "None": "value_secret", "'on'": "value_on"}
"""What upswire says in place of a value that it does not show, or of a switch's."""
_ACTIONS = {"an event history": "get_history"}
_LABELS = (
    ("options", r".*\.data\.{}"),
    ("config", r".*\.data\.{}"),
    ("services", r"{}\.name"),
    ("services", r"\w+\.fields\.{}\.name"),
    ("entity", r"\w+\.{}\.name"),
)
"""Where in the translations a key can have its label, in the order of the search."""


def error_placeholders(hass: HomeAssistant, error: UpsError) -> dict[str, str]:
    """Return an error's placeholders, as the owner is to read them."""
    texts = dict(error.placeholders)
    if "name" in texts:
        texts["name"] = _label(hass, texts["name"])
    if "option" in texts:
        key, colon, choice = texts["option"].partition(":")
        texts["option"] = f"{_label(hass, key)}{colon}{choice}"
    if texts.get("value") in _VALUES:
        texts["value"] = Words(hass)(_VALUES[texts["value"]])
    if texts.get("protocol") in DRIVERS:
        texts["protocol"] = Words(hass).at(
            f"selector.protocol.options.{texts['protocol']}"
        )
    for key in texts.keys() & _PHRASES:
        texts[key] = _phrase(hass, texts[key])
    return texts


def _english(hass: HomeAssistant, category: str) -> dict[str, str]:
    return translation.async_get_cached_translations(hass, "en", category, DOMAIN)


def _label(hass: HomeAssistant, key: str) -> str:
    """Return what a field, an action or an entity is called on the screen."""
    words, key, number = Words(hass), _ACTIONS.get(key, key), ""
    if outlet := re.fullmatch(r"outlet_(\d+)(?:_(\w+))?", key):
        number = words("outlet_number", number=outlet[1])
        if not outlet[2]:
            return number
        # Either an entity of each outlet, or an action that is given the outlet.
        key = f"(outlet_)?{outlet[2]}"
    else:
        key = re.escape(key)
    for category, place in _LABELS:
        pattern = re.compile(rf"{re.escape(_PREFIX)}({category}\.{place.format(key)})")
        found = filter(None, map(pattern.fullmatch, _english(hass, category)))
        # The longest: an outlet's own entity goes before that of the whole unit.
        if path := max((each[1] for each in found), key=len, default=None):
            label = words.at(path, n=number)
            is_field = ".data." in path or ".fields." in path
            return label if is_field else words("quoted", text=label)
    return words("unnamed_command")


def _phrase(hass: HomeAssistant, english: str) -> str:
    words = Words(hass)
    if words("cause_in_log") == _english(hass, "common").get(f"{_CAUSE}in_log"):
        return english  # also in a language that we have no translation for
    if key := SYSTEM_CAUSES.get(english):
        return words(f"cause_{key}")
    for path, template in _english(hass, "common").items():
        if path.startswith(_CAUSE) and (found := _pattern(template).fullmatch(english)):
            return words.at(path.removeprefix(_PREFIX), **found.groupdict())
    _log_once(english)
    return words("cause_in_log")


@lru_cache
def _pattern(template: str) -> re.Pattern[str]:
    """Match the template with a number, and perhaps its unit, in each blank."""
    blanks = r"(?P<\1>-?[\\d.]+(?: \\S+)??)"
    return re.compile(re.sub(r"\\\{(\w+)\\\}", blanks, re.escape(template)))


@lru_cache
def _log_once(detail: str) -> None:
    """Log each once: a link that is down gives the same error at each try."""
    LOGGER.warning("The detail of an error: %s", detail)

"""Write the parts of en.json that the drivers' own tables already say.

Entity names, options and errors are declared once, in upswire, which needs their
English for the command line. The rest of en.json is edited in place.
"""

from collections.abc import Iterable, Iterator
import json
from pathlib import Path
from typing import Any

from custom_components.ups_direct.helpers import features
from custom_components.ups_direct.protection import form as protection_form
from custom_components.ups_direct.setup import forms, host_form
from custom_components.ups_direct.sharing import form as sharing_form
from custom_components.ups_direct.upswire import (
    AUTO,
    DRIVERS,
    Alarm,
    Feature,
    Reading,
    Setting,
    UpsError,
    errors,
    server as nut,
)
from custom_components.ups_direct.upswire.model import readings
from custom_components.ups_direct.upswire.model.parameters import Option

PATH = Path(features.__file__).parents[1] / "translations" / "en.json"

_COMMAND_ERRORS = (
    protection_form.InvalidActionError,
    protection_form.NoHostActionError,
    protection_form.UnknownActionError,
    nut.ListenError,
    nut.PortInUseError,
    errors.CommandDeniedError,
    errors.NoMainsForTestError,
    errors.NoSuchOutletError,
    errors.NotConfirmedError,
    errors.NotSupportedError,
    errors.OrderFailedError,
    errors.PowerControlDisabledError,
    errors.RefusedError,
)
_OWN = (
    features.STATUS,
    features.CONNECTED,
    features.OUTAGE_COUNT,
    features.LAST_OUTAGE,
    features.LAST_OUTAGE_DURATION,
    features.OUTAGES,
    features.BATTERY_CAPACITY,
    features.BATTERY_DATE,
    features.PROTECTION,
    features.SHUTDOWN_DUE,
    features.SHUTDOWN_AT,
    features.REHEARSE,
    features.SHARE_CLIENTS,
    readings.ALARM,
    readings.ENERGY,
    readings.POWER,
)


def all_features() -> Iterator[Feature]:
    """Yield every feature that can become an entity, under the entity's key."""
    yield from _OWN
    for driver in DRIVERS.values():
        for feature in driver.features:
            yield (
                features.alarm_flag(feature) if isinstance(feature, Alarm) else feature
            )


def _entities(old: dict[str, Any]) -> dict[str, Any]:
    entities: dict[str, Any] = {"event": old["event"]}
    for feature in all_features():
        if (platform := features.platform_of(feature)) is None:
            continue
        key = feature.family
        entry = entities.setdefault(platform.value, {}).setdefault(key, {})
        if entry.setdefault("name", feature.name) != feature.name:
            raise ValueError(f"{key} is both {entry['name']!r} and {feature.name!r}")
        if isinstance(feature, Reading) and feature.states:
            entry.setdefault("state", {}).update(feature.states)
        elif isinstance(feature, Setting) and feature.accepts.choices:
            entry.setdefault("state", {}).update(feature.accepts.choices)
        # What no table says: the words for on and off, and attributes.
        written = old.get(platform, {}).get(key, {})
        kept = ["state_attributes", *["state"] * (platform == "binary_sensor")]
        entry |= {part: written[part] for part in kept if part in written}
    return entities


def _errors(base: type[UpsError] = UpsError) -> Iterator[type[UpsError]]:
    for error in base.__subclasses__():
        if "key" in vars(error):
            yield error
        yield from _errors(error)


def _fields(options: Iterable[Option]) -> dict[str, Any]:
    listed = list(options)
    return {
        "data": {option.key: option.name for option in listed},
        "data_description": {option.key: option.description for option in listed},
    }


def _host_steps(steps: dict[str, Any]) -> None:
    """Write the fields of the forms for servers and cards, beside host and port."""
    for link in host_form.LINKS:
        for part, texts in _fields(host_form.first_options(link)).items():
            steps[link][part] |= texts
        if advanced := host_form.advanced_options(link):
            section = {"name": "Advanced", **_fields(advanced)}
            steps[link]["sections"] = {"advanced": section}
    logins = (o for link in host_form.LINKS for o in host_form.login_options(link))
    steps[host_form.STEP_LOGIN] |= _fields(logins)
    # Protocols share this one field, each with a description of its own.
    username = steps["reauth_confirm"]["data_description"]["username"]
    steps["reauth_confirm"] |= _fields(
        option for driver in DRIVERS.values() for option in driver.credentials
    )
    steps["reauth_confirm"]["data_description"]["username"] = username


def generate() -> str:
    """Return en.json as it should be."""
    strings = json.loads(PATH.read_text(encoding="utf-8"))
    options = [option for driver in DRIVERS.values() for option in driver.options]
    steps = strings["config"]["step"]
    for link in forms.LINK_ENDPOINTS:
        advanced = _fields(forms.advanced_options(link))
        steps[link]["sections"] = {"advanced": {"name": "Advanced", **advanced}}
    for driver in DRIVERS.values():
        if driver.setup_step:
            steps[driver.setup_step] |= _fields(forms.connection_options(driver))
    _host_steps(steps)
    for part, text in _fields([forms.POWER_CONTROL]).items():
        steps["confirm"][part] |= text
        asked = steps["confirm"][part].items()
        steps["offer"][part] = {key: words for key, words in asked if key != "name"}
    unit = (option for each in DRIVERS.values() for option in forms.unit_options(each))
    generated: dict[str, Iterable[Option]] = {
        "general": forms.GENERAL_OPTIONS,
        "unit": unit,
        **sharing_form.STEPS,
    }
    for step, fields in generated.items():
        strings["options"]["step"][step] |= _fields(fields)
    strings["selector"] = {o.key: {"options": o.choices} for o in options if o.choices}
    titles = {protocol: driver.title for protocol, driver in DRIVERS.items()}
    strings["selector"]["protocol"] = {"options": {AUTO: "Find it for me", **titles}}
    strings["exceptions"] = {e.key: {"message": e.template} for e in _errors()}
    # A unit can refuse to be identified, say for a wrong password, so only errors
    # that take a command to come about are left out.
    strings["config"]["error"] = {
        e.key: e.template for e in _errors() if e not in _COMMAND_ERRORS
    }
    strings["options"]["error"] = {
        e.key: e.template
        for e in _errors()
        if issubclass(e, errors.InvalidValueError | nut.ListenError)
    }
    for notice in (each for driver in DRIVERS.values() for each in driver.notices):
        strings["common"][f"notice_{notice.key}"] = notice.text
        strings["issues"][notice.key] = {
            "title": f"{notice.title} ({{title}})",
            "description": f"{notice.text}\n\nThis notice goes away by itself.",
        }
    strings["entity"] = _entities(strings["entity"])
    return json.dumps(strings, indent=2, sort_keys=True, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    PATH.write_text(generate(), encoding="utf-8")

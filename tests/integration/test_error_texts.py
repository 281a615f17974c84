"""No message shows a key, or English inside a translation."""

import ast
import errno
import os
import re
import socket
from string import Formatter

import pytest

from custom_components.ups_direct.helpers.error_texts import (
    SYSTEM_CAUSES,
    error_placeholders,
)
from custom_components.ups_direct.setup import forms
from custom_components.ups_direct.upswire import DRIVERS, Command, Rank, Setting, errors
from harness import translations
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.translation import async_load_integrations

from .common import open_form, submit
from .test_languages import ENGLISH, LANGUAGES, read
from .test_strings import FOLDER, STRINGS

KEY = re.compile(r"[a-z]_[a-z0-9]")
# Addresses, numbers, ids and what the owner typed are the same in every language.
DATA = {
    *("device", "address", "url", "port", "ids", "rule", "library", "kind", "units"),
    *("delay", "seconds", "level", "number", "count", "outlets", "missing", "longest"),
}
TRANSLATED = {"name", "option", "protocol", "reason", "value", "what"}


async def speak(hass, language):
    hass.config.language = language
    await async_load_integrations(hass, {"ups_direct"})


def test_each_blank_of_an_error_is_data_or_is_translated():
    for key, error in STRINGS["exceptions"].items():
        blanks = set(re.findall(r"\{(\w+)\}", error["message"]))
        assert blanks <= DATA | TRANSLATED, key


@pytest.mark.parametrize("language", ["en", *LANGUAGES])
def test_no_text_has_a_key_outside_of_code(language):
    for path, text in read(language).items():
        assert not KEY.search(re.sub(r"`[^`]+`|\{\w+\}", "", text)), path


def test_each_cause_is_still_worded_so_in_the_source():
    source = "\n".join(
        node.value
        for path in FOLDER.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    own = {"in_log", *SYSTEM_CAUSES.values()}
    for key, text in STRINGS["common"].items():
        if key.startswith("cause_") and key.removeprefix("cause_") not in own:
            words = next(Formatter().parse(text))[0]
            # The limits of a parameter are worded in two pieces.
            ending = re.sub(
                r"^(its length|it must be(?= a whole)|it(?= must))", "", words
            )
            assert ending.strip() in source, key


async def test_each_option_command_and_setting_is_named_by_its_label(hass):
    await speak(hass, "en")
    keys = {option.key for driver in DRIVERS.values() for option in driver.options}
    keys |= {option.key for option in (*forms.GENERAL_OPTIONS, *forms.LINE_OPTIONS)}
    keys |= {
        feature.key.format(n=2)
        for feature in translations.all_features()
        if isinstance(feature, Command | Setting) and feature.rank is not Rank.LIBRARY
    }
    names = {
        key: error_placeholders(hass, errors.RefusedError(name=key))["name"]
        for key in keys
    }
    unnamed = STRINGS["common"]["unnamed_command"]
    assert {
        k for k, name in names.items() if KEY.search(name) or name == unnamed
    } == set()


@pytest.mark.parametrize("language", LANGUAGES)
async def test_no_reason_stays_in_english(hass, language, caplog):
    await speak(hass, language)
    texts = read(language)

    def shown(reason):
        return error_placeholders(hass, errors.BadAnswerError(reason=reason))["reason"]

    for path, english in ENGLISH.items():
        if path[0] == "common" and path[1].startswith("cause_"):
            assert shown(english.format(limit="5 s")) == texts[path].format(limit="5 s")
    assert shown(os.strerror(errno.ECONNREFUSED)) == texts["common", "cause_refused"]
    assert shown(f"a detail for {language}") == texts["common", "cause_in_log"]
    assert f"a detail for {language}" in caplog.text


async def test_a_refused_delay_is_told_in_german(hass, ups):
    await speak(hass, "de")
    form = await ups.set_options(protect=True, protect_delay={"minutes": 15})
    assert form["errors"] == {"protect_delay": "invalid_value"}
    assert form["description_placeholders"] == {
        "name": read("de")["options", "step", "protection", "data", "protect_delay"],
        "value": "900 s",
        "reason": "diese USV kann höchstens 600 s warten",
    }


async def test_a_refused_connection_is_told_in_german_before_any_entry(
    hass, socket_enabled
):
    hass.config.language = "de"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        answers = {"host": "127.0.0.1", "port": closed.getsockname()[1]}
        form = await submit(hass, await open_form(hass, "network"), answers)
    assert form["description_placeholders"]["reason"] == "die Verbindung wird abgelehnt"


async def test_a_test_during_an_outage_is_refused_for_that_reason(ups):
    await ups.set_mains(False)
    with pytest.raises(HomeAssistantError, match="A battery test needs mains"):
        await ups.act("button.start_test", "press")
    assert ups.unit.commands == []


async def test_an_outlet_that_is_not_there_is_named(install):
    ups = await install("xcp-outlets", power=True)
    with pytest.raises(HomeAssistantError, match=r"no outlet 7\. .* is 3"):
        await ups.call("turn_off_after", delay=60, outlet=7)

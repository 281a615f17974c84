"""Translations, icons and descriptions agree with the code and with each other."""

import json
from pathlib import Path
import re

import pytest

from custom_components.ups_direct import condition, const, services, trigger
from harness import translations
from homeassistant.helpers import (
    condition as condition_helper,
    service as service_helper,
    trigger as trigger_helper,
)
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import load_yaml_dict

FOLDER = Path(const.__file__).parent
STRINGS = json.loads(translations.PATH.read_text(encoding="utf-8"))
ICONS = json.loads((FOLDER / "icons.json").read_text(encoding="utf-8"))
ACTIONS = {command.key for command in services.COMMAND_FIELDS}
PARTS = {
    "services": ACTIONS
    | {
        services.SERVICE_GET_HISTORY,
        services.SERVICE_GET_OUTAGES,
        services.SERVICE_SHED_LOAD,
    },
    "triggers": set(trigger.TRIGGERS),
    "conditions": set(condition.CONDITIONS),
}


def leaves(tree, path=()):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def test_the_generated_strings_are_current():
    written = translations.PATH.read_text(encoding="utf-8")
    assert written == translations.generate(), "run scripts/translations"


def test_strings_keep_to_the_rules_of_hassfest():
    for path, text in leaves(STRINGS):
        for key in path:
            assert re.fullmatch(r"(?![-_])[a-z0-9_-]+(?<![-_])", key), path
        assert text == text.strip() != "", path
        assert not re.search(r"<\w|://|'\{\w+\}'", text), path
        assert not set(re.sub(r"\{\w+\}", "", text)) & set("{}"), path


@pytest.mark.parametrize("part", PARTS)
def test_each_is_described_named_and_has_an_icon(part):
    described = load_yaml_dict(FOLDER / f"{part}.yaml")
    assert set(described) == set(STRINGS[part]) == set(ICONS[part]) == PARTS[part]
    for key, description in described.items():
        assert set(description.get("fields", ())) == set(
            STRINGS[part][key].get("fields", ())
        )


def test_each_action_describes_the_fields_that_it_takes():
    described = load_yaml_dict(FOLDER / "services.yaml")
    for command, fields in services.COMMAND_FIELDS.items():
        assert set(described[command.key]["fields"]) == {"device_id", *map(str, fields)}


def test_each_icon_is_for_an_entity_and_a_state_that_exist():
    for (platform, key, kind, *state), _ in leaves(ICONS["entity"]):
        strings = STRINGS["entity"][platform][key]
        if kind == "state":
            assert state[0] in strings.get("state", ("on", "off"))


async def test_home_assistant_takes_the_descriptions(hass, ups):
    assert await async_setup_component(hass, "automation", {})
    for part, helper in (
        ("triggers", trigger_helper),
        ("conditions", condition_helper),
    ):
        described = await helper.async_get_all_descriptions(hass)
        assert all(described[f"ups_direct.{key}"]["target"] for key in PARTS[part])
    actions = (await service_helper.async_get_all_descriptions(hass))["ups_direct"]
    assert all("device_id" in actions[key]["fields"] for key in PARTS["services"])


def test_the_card_has_no_words_of_its_own_and_uses_all_that_it_is_given():
    modules = [path for path in FOLDER.glob("frontend/*.js") if path.stem != "styles"]
    code = re.sub(r"//.*|/\*.*\*/", "", "".join(path.read_text() for path in modules))
    given = {key[5:] for key in STRINGS["common"] if key.startswith("card_")}
    assert set(re.findall(r'\bword\("(\w+)"', code)) <= given
    named = {key for key in given if not key.startswith("option_")}
    assert named <= set(re.findall(r"\w+", code))
    assert re.findall(r'["`]([A-Z][a-z]+[^"`]*)["`]', code) == []


@pytest.mark.parametrize("part", ["triggers", "conditions"])
async def test_the_editor_can_count_the_upses_in_a_target(ups, part):
    device_class = ups.get("event.event").attributes["device_class"]
    for described in load_yaml_dict(FOLDER / f"{part}.yaml").values():
        (wanted,) = described["target"]["entity"]
        assert wanted == {"domain": "event", "device_class": device_class}

"""Each language has what an owner meets every day, with English's placeholders."""

import json
import re

import pytest

from custom_components.ups_direct.helpers import features
from custom_components.ups_direct.upswire import Alarm, Rank
from harness import translations
from homeassistant.helpers.translation import async_get_translations

from .test_strings import STRINGS, leaves

LANGUAGES = ["de", "es", "fr", "it", "nl", "pl", "pt-BR", "zh-Hans"]
ENGLISH = dict(leaves(STRINGS))
EVERYDAY = {("event", "event")} | {
    (features.platform_of(feature), feature.family)
    for feature in translations.all_features()
    if feature.rank in (Rank.MAIN, Rank.SECONDARY) and not isinstance(feature, Alarm)
}
NEEDED = {path for path in ENGLISH if path[0] != "entity" or path[1:3] in EVERYDAY}


def read(language):
    path = translations.PATH.with_stem(language)
    return dict(leaves(json.loads(path.read_text(encoding="utf-8"))))


def fixed_parts(text):
    """Return the placeholders, the code and the count of marks for bold."""
    return sorted(set(re.findall(r"\{\w+\}|`[^`]+`", text))), text.count("**")


def test_each_file_is_checked():
    files = translations.PATH.parent.iterdir()
    assert {path.stem for path in files} == {"en", *LANGUAGES}


@pytest.mark.parametrize("language", LANGUAGES)
def test_only_the_long_tail_of_entities_is_left_to_english(language):
    paths = set(read(language))
    assert NEEDED - paths == set()
    assert paths - set(ENGLISH) == set()


@pytest.mark.parametrize("language", LANGUAGES)
def test_placeholders_and_markup_are_those_of_english(language):
    for path, text in read(language).items():
        assert fixed_parts(text) == fixed_parts(ENGLISH[path]), path
        assert text == text.strip() != "", path
        # In the frontend's message format, an apostrophe before a brace quotes it.
        assert not re.search(r"<\w|://|'[{}]", text), path
        assert not set(re.sub(r"\{\w+\}", "", text)) & set("{}"), path


@pytest.mark.parametrize("language", ["en", *LANGUAGES])
def test_titles_fit_on_a_phone(language):
    """A title gets one line. In a repair's, only the name at the end may be cut."""
    for path, text in read(language).items():
        if path[0] == "issues" and path[2:] == ("title",):
            assert len(text.partition("{title}")[0]) <= 32, path
        elif path[1] == "step" and path[3:] == ("title",):
            assert len(text) <= 26, path


async def test_the_long_tail_falls_back_to_english(hass, ups):
    words = await async_get_translations(hass, "de", "entity", ["ups_direct"])
    prefix = "component.ups_direct.entity"
    assert words[f"{prefix}.sensor.input_voltage.name"] == "Eingangsspannung"
    assert len(words) == sum(path[0] == "entity" for path in ENGLISH)

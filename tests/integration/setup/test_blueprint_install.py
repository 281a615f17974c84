"""The blueprints appear by themselves, and what the owner does to them stays."""

import json
from pathlib import Path
import shutil

import pytest

from custom_components.ups_direct.setup import blueprints
from homeassistant.components.automation.helpers import async_get_blueprints
from homeassistant.setup import async_setup_component

from ..test_blueprints import RELEASED

KEY = "ups_direct.blueprints"
SHED_LOAD = (blueprints.SOURCE / "shed_load.yaml").read_text()


@pytest.fixture
def copy(hass):
    """Return where the owner's copy of one blueprint is."""
    return Path(hass.config.path("blueprints/automation/ups_direct/shed_load.yaml"))


@pytest.fixture
def upgrade(hass, tmp_path, monkeypatch):
    """Start again as a release in which that blueprint has changed."""
    source = shutil.copytree(blueprints.SOURCE, tmp_path / "next")
    (source / "shed_load.yaml").write_text(SHED_LOAD + "# Better.\n")

    async def start():
        monkeypatch.setattr(blueprints, "SOURCE", source)
        await blueprints.async_install_blueprints(hass)

    return start


async def test_the_editor_lists_them_beside_home_assistants_own(hass, ups):
    listed = await async_get_blueprints(hass).async_get_blueprints()
    names = {path: each.name for path, each in listed.items()}
    assert "homeassistant/motion_light.yaml" in names
    assert {name for path, name in names.items() if path.startswith("ups_direct/")} == {
        "UPS: monthly battery test",
        "UPS: notify of an outage",
        "UPS: shed load",
    }


async def test_an_unchanged_copy_is_updated(hass, ups, copy, upgrade):
    await upgrade()
    assert copy.read_text().endswith("# Better.\n")


@pytest.mark.parametrize("text", [SHED_LOAD.encode() + b"# Mine.\n", b"\xff\xfe", b""])
async def test_a_changed_copy_is_kept(ups, copy, upgrade, text):
    copy.write_bytes(text)
    for _ in range(2):
        await upgrade()
        assert copy.read_bytes() == text


@pytest.mark.parametrize("own_before", [False, True])
async def test_a_deleted_copy_stays_away(hass, copy, upgrade, own_before):
    if own_before:
        copy.parent.mkdir(parents=True)
        copy.write_text("# Mine.\n")
    await blueprints.async_install_blueprints(hass)
    assert (copy.read_text() == SHED_LOAD) != own_before
    copy.unlink()
    for _ in range(2):
        await upgrade()
        assert not copy.exists()


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
async def test_copies_of_the_first_release_are_updated_or_left(hass, copy, line_end):
    copy.parent.mkdir(parents=True)
    for path in RELEASED.iterdir():
        (copy.parent / path.name).write_text(path.read_text(), newline=line_end)
    await blueprints.async_install_blueprints(hass)
    assert copy.read_text() == SHED_LOAD
    name = "safe_shutdown.yaml"
    assert (copy.parent / name).read_text() == (RELEASED / name).read_text()


async def test_a_running_automation_takes_up_the_update(hass, copy):
    shutil.copytree(RELEASED, copy.parent)
    inputs = {"ups": "a_ups", "switches": ["switch.a"], "memory": "input_text.old"}
    used = {"path": "ups_direct/shed_load.yaml", "input": inputs}
    config = {"automation": {"id": "1", "alias": "Ours", "use_blueprint": used}}
    (copy.parents[3] / "configuration.yaml").write_text(json.dumps(config))
    assert await async_setup_component(hass, "automation", config)
    assert hass.states.get("automation.ours").attributes["mode"] == "restart"
    await blueprints.async_install_blueprints(hass)
    await hass.async_block_till_done()
    state = hass.states.get("automation.ours")
    assert (state.state, state.attributes["mode"]) == ("on", "queued")


@pytest.mark.parametrize("stored", [{"data": ["junk"]}, {"version": 9, "data": {}}])
async def test_a_damaged_store_harms_no_copy(hass, copy, hass_storage, stored):
    hass_storage[KEY] = {"version": 1, "key": KEY, **stored}
    copy.parent.mkdir(parents=True)
    copy.write_text("# Mine.\n")
    await blueprints.async_install_blueprints(hass)
    assert copy.read_text() == "# Mine.\n"
    assert (copy.parent / "monthly_test.yaml").exists()


async def test_a_folder_that_cannot_be_written_stops_no_ups(
    hass, install, copy, caplog
):
    copy.parents[1].mkdir(parents=True)
    copy.parent.touch()
    ups = await install("megatec")
    assert ups.state("sensor.status") == "online"
    assert "The blueprints could not be installed" in caplog.text
    copy.parent.unlink()
    await blueprints.async_install_blueprints(hass)
    assert copy.read_text() == SHED_LOAD

"""Which entities in an owner's actions count as missing."""

import pytest

from custom_components.ups_direct.protection.actions import Actions


def call(entity_id, **more):
    return {"action": "host.stop", "target": {"entity_id": entity_id}, **more}


@pytest.mark.parametrize(
    ("step", "missing"),
    [
        (call("switch.gone"), ["switch.gone"]),
        ({"parallel": [{"sequence": [call("switch.gone")]}]}, ["switch.gone"]),
        (call(["{{ 'switch.other' }}", "switch.gone"]), ["switch.gone"]),
        (call("switch.gone", enabled=False), []),
        (call("all"), []),
        (call([{"not": "an entity"}]), []),
        ({"condition": "state", "entity_id": "switch.gone", "state": "on"}, []),
    ],
)
async def test_only_the_targets_of_enabled_steps_must_exist(hass, step, missing):
    hass.services.async_register("host", "stop", lambda _: None)
    assert Actions(hass, [step], "Test").async_missing() == missing

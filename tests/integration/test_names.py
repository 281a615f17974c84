"""A UPS is called what its owner calls it."""

from pytest_homeassistant_custom_component.common import (
    async_get_persistent_notifications,
)

from homeassistant.helpers import device_registry as dr
from tests.clock import until


async def test_rehearsals_and_repairs_use_the_name_of_the_device(hass, ups):
    dr.async_get(hass).async_update_device(ups.device_id, name_by_user="Attic")
    await ups.set_options(protect=True, protect_host_action=[{"event": "halt"}])
    await ups.act("button.rehearse", "press")
    (notice,) = async_get_persistent_notifications(hass).values()
    assert "Attic" in notice["title"]
    await ups.server.unplug()
    await until(lambda: "no_link" in ups.repairs, within=300, step=5)
    assert ups.repairs["no_link"]["title"] == "Attic"

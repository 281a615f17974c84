"""Add a repository to Home Assistant's Marketplace, and install it.

Run by the Python of a Home Assistant that has one, with the address of a stand-in
for GitHub, the repository's name and a configuration folder.
"""

import asyncio
import logging
import sys
from types import SimpleNamespace
from unittest.mock import patch

import aiohttp

from homeassistant import loader
from homeassistant.components.marketplace import base, profiles
from homeassistant.core import HomeAssistant


async def install(url, name, folder):
    hass = HomeAssistant(folder)
    loader.async_setup(hass)
    hass.data[base.LOVELACE_DATA] = SimpleNamespace(resource_mode="storage")
    profiles.PROFILES["local"] = profiles.DownloadProfile(
        id="local", operator="", api=url, github=url, raw=f"{url}/raw", catalog=url
    )
    entry = SimpleNamespace(data={}, options={base.CONF_PROFILE: "local"})
    async with aiohttp.ClientSession() as session:
        with patch.object(base, "async_get_clientsession", return_value=session):
            marketplace = base.MarketplaceManager(hass, entry)
        marketplace.set_active_categories()
        [category] = await marketplace.async_detect_categories(name)
        errors = await marketplace.async_register_repository(name, category)
        assert not errors, errors
        repository = marketplace.repositories.get_by_full_name(name)
        await repository.async_install_repository()
        assert repository.data.installed
        assert not repository.repository_manifest.hide_default_branch
        print(category, repository.display_name)
    await hass.async_stop(force=True)


if __name__ == "__main__":
    # It says of every custom integration that it is one.
    logging.getLogger(loader.__name__).addFilter(
        lambda r: "not been tested" not in r.msg
    )
    asyncio.run(install(*sys.argv[1:]))

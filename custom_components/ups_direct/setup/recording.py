"""Offer a recording of a failed attempt to add a UPS, as a download in the dialog."""

from dataclasses import replace
from datetime import timedelta
from http import HTTPStatus
import json
from secrets import token_hex

from aiohttp import hdrs, web

from homeassistant.components.http import KEY_HASS, HomeAssistantView
from homeassistant.components.http.auth import async_sign_path
from homeassistant.core import HomeAssistant
from homeassistant.helpers import translation
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..helpers.errors import UnexpectedError
from ..helpers.words import Words
from ..upswire import AUTO, Config, Host, UpsError
from ..upswire.recording import Recorder

_MANUAL = "https://github.com/ups-direct/ups-direct/blob/main/docs/reporting.md"
_FILE_NAME = "ups-recording.json"
_LINK_LIFETIME = timedelta(hours=1)
_LATEST: HassKey[tuple[str, object]] = HassKey(f"{DOMAIN}_recording")
"""Only the latest attempt is kept, under a name that nobody can guess."""


async def async_offer_recording(
    hass: HomeAssistant, configs: list[Config], host: Host, error: Exception
) -> str:
    """Return a paragraph with a link to the recording, or nothing if there is none."""
    config = replace(configs[0], protocol=AUTO) if configs[1:] else configs[0]
    cause = error if isinstance(error, UpsError) else UnexpectedError()
    recording = await Recorder(config, host.wire, cause).finish()
    if recording is None:
        return ""
    if _LATEST not in hass.data:
        hass.http.register_view(RecordingView)
    name = token_hex()
    hass.data[_LATEST] = name, recording
    url = async_sign_path(hass, RecordingView.url.format(name=name), _LINK_LIFETIME)
    # Before the first entry, nothing has loaded them.
    await translation.async_load_integrations(hass, {DOMAIN})
    words = Words(hass)
    # Without a target, the frontend would take the link for one of its own pages.
    link = f'<a href="{url}" target="_blank">{words("recording_download")}</a>'
    return words("recording_offer", download=link, manual=_MANUAL)


class RecordingView(HomeAssistantView):
    """Hands out the recording."""

    url = f"/api/{DOMAIN}/recording/{{name}}"
    name = f"api:{DOMAIN}:recording"

    async def get(self, request: web.Request, name: str) -> web.Response:
        """Return it as a file to save."""
        hass = request.app[KEY_HASS]
        latest, recording = hass.data[_LATEST]
        if name != latest:
            return web.Response(
                status=HTTPStatus.NOT_FOUND,
                text="A later attempt has replaced this recording.",
            )
        return web.Response(
            text=await hass.async_add_executor_job(_to_json, recording),
            content_type="application/json",
            headers={hdrs.CONTENT_DISPOSITION: f'attachment; filename="{_FILE_NAME}"'},
        )


def _to_json(recording: object) -> str:
    return json.dumps(recording, indent=1) + "\n"

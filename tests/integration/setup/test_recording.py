"""The recording that the dialog offers when a unit cannot be added."""

from dataclasses import replace
from http import HTTPStatus
import re

import pytest

from simulator.megatec import MegatecUnit
from simulator.replay import load
from tests.integration.common import open_form, submit
from tests.recordings.rig import read_replay
from upswire import UpsError


@pytest.fixture
async def fail_to_add(hass, serve):
    """Try a unit that speaks an unknown dialect, and return the form."""
    unit = MegatecUnit()
    answer = unit.receive
    unit.receive = lambda data: [replace(r, data=b"(1 2 3\r") for r in answer(data)]
    answers = {"device": (await serve(unit)).address, "protocol": "megatec"}

    async def attempt():
        return await submit(hass, await open_form(hass, "serial"), answers)

    return attempt


def link_in(form):
    return re.search('href="(.*?)"', form["description_placeholders"]["recording"])[1]


async def test_the_download_fails_in_replay_as_the_attempt_did(
    fail_to_add, hass_client_no_auth, usb, tmp_path
):
    form = await fail_to_add()
    response = await (await hass_client_no_auth()).get(link_in(form))
    assert response.headers["Content-Disposition"].startswith("attachment")
    text = await response.text()
    assert "127.0.0.1" not in text
    (file := tmp_path / "ups.json").write_text(text)
    with pytest.raises(UpsError) as caught:
        await read_replay(load(file), usb)
    assert caught.value.key == load(file).error == form["errors"]["base"]


async def test_only_the_latest_signed_link_works(fail_to_add, hass_client_no_auth):
    earlier, latest = link_in(await fail_to_add()), link_in(await fail_to_add())
    browser = await hass_client_no_auth()
    assert (await browser.get(earlier)).status == HTTPStatus.NOT_FOUND
    unsigned = latest.partition("?")[0]
    assert (await browser.get(unsigned)).status == HTTPStatus.UNAUTHORIZED


async def test_a_port_that_never_opened_has_nothing_to_offer(hass, tmp_path):
    form = await open_form(hass, "serial")
    assert form["description_placeholders"]["recording"] == ""
    form = await submit(hass, form, {"device": str(tmp_path / "tty")})
    assert form["errors"]
    assert form["description_placeholders"]["recording"] == ""

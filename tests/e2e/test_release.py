"""The release zip, as HACS and Home Assistant see it."""

import json
import os
import shutil
import subprocess
from zipfile import ZipFile

from playwright.async_api import expect

from harness import release
from harness.home_assistant import NEWEST, OLDEST
from harness.tools import ROOT, provide
from harness.ups import DOMAIN, added_ups
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty

VALIDATE = """
import json, sys
from homeassistant.components.marketplace.utils import validate
for key, value in json.load(sys.stdin).items():
    assert validate.REPOSITORY_MANIFEST_VALUES[key](value) == value, key
"""


def test_zip_holds_the_integration_at_its_root(tmp_path):
    with ZipFile(release.build(tmp_path)) as archive:
        names = set(archive.namelist())
    assert {"manifest.json", "upswire/__init__.py", "LICENSE"} <= names


def test_zip_ignores_caches_dates_and_permissions(tmp_path, monkeypatch):
    expected = release.build(tmp_path / "first").read_bytes()
    copy = shutil.copytree(release.SOURCE, tmp_path / "copy")
    (copy / "__pycache__").mkdir(exist_ok=True)
    (copy / "__pycache__/stale.pyc").touch()
    (copy / ".DS_Store").touch()
    (copy / "manifest.json").chmod(0o600)
    os.utime(copy / "manifest.json", (1e9, 1e9))
    monkeypatch.setattr(release, "SOURCE", copy)
    assert release.build(tmp_path / "second").read_bytes() == expected


def test_marketplace_accepts_hacs_json():
    text = (ROOT / "hacs.json").read_text()
    python = provide("home-assistant", NEWEST) / "bin/python"
    subprocess.run([python, "-I", "-c", VALIDATE], input=text, text=True, check=True)
    assert json.loads(text)["homeassistant"].split(".")[:2] == OLDEST.split(".")[:2]


async def test_device_page_shows_the_status_and_our_icon(client, visit):
    async with (
        serve_pty(MegatecUnit()) as server,
        added_ups(client, server.address) as ups,
    ):
        page = await visit(f"/config/devices/device/{await ups.device_id()}")
        icon = page.locator(f"img[src*='/{DOMAIN}/']").first
        await expect(icon).to_have_js_property("naturalWidth", 256, timeout=30_000)
        await expect(page.get_by_text("Status", exact=True).first).to_be_visible()

"""The repository as HACS and the Marketplace install it: a branch, and no release."""

import asyncio
from base64 import b64encode
from io import BytesIO
import json
from pathlib import Path, PurePosixPath
import subprocess
from zipfile import ZipFile

from aiohttp import web
from aiohttp.test_utils import TestServer
from playwright.async_api import expect

from harness.home_assistant import NEWEST, OLDEST
from harness.tools import ROOT, provide
from harness.ups import DOMAIN, added_ups
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty

NAME = "ups-direct/ups-direct"
INTEGRATION = f"custom_components/{DOMAIN}/"


def tree():
    """Return the files that a commit of everything would hold."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.check_output(command, cwd=ROOT, text=True).split("\0")
    return {n: (ROOT / n).read_bytes() for n in sorted(names) if (ROOT / n).is_file()}


def github(files):
    """Serve what GitHub does for a repository with these files and no release."""
    archive = BytesIO()
    with ZipFile(archive, "w") as zipped:
        for name, content in files.items():
            zipped.writestr(f"ups-direct-main/{name}", content)
    folders = {str(each) for name in files for each in PurePosixPath(name).parents[:-1]}
    entries = [
        {"path": path, "type": "blob" if path in files else "tree"}
        for path in sorted({*files, *folders})
    ]
    api = f"/repos/{NAME}"
    answers = {
        api: {"id": 1, "full_name": NAME, "default_branch": "main"},
        f"{api}/releases": [],
        f"{api}/branches/main": {"commit": {"sha": "a" * 40}},
        f"{api}/git/trees/main": {"tree": entries},
        f"/{NAME}/archive/refs/heads/main.zip": archive.getvalue(),
    }
    for name, content in files.items():
        answers[f"{api}/contents/{name}"] = {"content": b64encode(content).decode()}
        answers[f"/raw/{NAME}/main/{name}"] = content

    async def answer(request):
        if (found := answers.get(request.path)) is None:
            raise web.HTTPNotFound
        is_file = isinstance(found, bytes)
        return web.Response(body=found) if is_file else web.json_response(found)

    app = web.Application()
    app.router.add_get("/{path:.*}", answer)
    return TestServer(app)


async def test_marketplace_validates_and_installs_the_default_branch(tmp_path):
    files = tree()
    python = provide("home-assistant", NEWEST) / "bin/python"
    script = Path(__file__).with_name("marketplace_install.py")
    async with github(files) as server:
        url = f"http://{server.host}:{server.port}"
        done = await asyncio.to_thread(
            subprocess.run,
            [python, "-I", "-B", script, url, NAME, tmp_path],
            capture_output=True,
            text=True,
            check=False,
        )
    assert done.returncode == 0, done.stderr
    # What it dislikes but lives with, such as a bad value in hacs.json, it logs.
    assert (done.stderr, done.stdout) == ("", "integration UPS Direct\n")
    installed = {
        path.relative_to(tmp_path).as_posix(): path.read_bytes()
        for path in (tmp_path / INTEGRATION).rglob("*")
        if path.is_file()
    }
    assert installed == {k: v for k, v in files.items() if k.startswith(INTEGRATION)}


def test_hacs_json_asks_for_the_oldest_home_assistant_that_is_tested():
    needed = json.loads((ROOT / "hacs.json").read_text())["homeassistant"]
    assert needed.split(".")[:2] == OLDEST.split(".")[:2]


async def test_blueprints_are_offered_once_a_ups_is_added(client):
    async with serve_pty(MegatecUnit()) as server, added_ups(client, server.address):
        listed = await client.send("blueprint/list", domain="automation")
    ours = {p: each for p, each in listed.items() if p.startswith(f"{DOMAIN}/")}
    assert {each["metadata"]["name"] for each in ours.values()} == {
        "UPS: monthly battery test",
        "UPS: notify of an outage",
        "UPS: shed load",
    }


async def test_device_page_shows_the_status_and_our_icon(client, visit):
    async with (
        serve_pty(MegatecUnit()) as server,
        added_ups(client, server.address) as ups,
    ):
        page = await visit(f"/config/devices/device/{await ups.device_id()}")
        icon = page.locator(f"img[src*='/{DOMAIN}/']").first
        await expect(icon).to_have_js_property("naturalWidth", 256, timeout=30_000)
        await expect(page.get_by_text("Status", exact=True).first).to_be_visible()

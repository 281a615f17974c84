"""Set up every program that the end-to-end tests run, and print where each is."""

from concurrent.futures import ThreadPoolExecutor
from subprocess import CalledProcessError
import sys

from .home_assistant import NEWEST, OLDEST
from .tools import provide

TOOLS = (
    ["guest"],
    ["chromium"],
    ["nut"],
    ["home-assistant", NEWEST],
    ["home-assistant", OLDEST],
)

try:
    with ThreadPoolExecutor() as pool:
        print(*pool.map(lambda tool: provide(*tool), TOOLS), sep="\n")
except CalledProcessError as error:
    sys.exit(f"Could not set up {' '.join(error.cmd[1:])}.")

"""The docs name only pages, paths, flags and options that exist."""

from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from functools import cache
import io
import json
from pathlib import Path
import re
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.token import Token
import pytest

from custom_components.ups_direct.upswire import DRIVERS
from custom_components.ups_direct.upswire.cli.arguments import parse_arguments

ROOT = Path(__file__).parents[1]
INTEGRATION = ROOT / "custom_components/ups_direct"
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
ON_GITHUB = "https://github.com/ups-direct/ups-direct/blob/main/"

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
QUOTED = re.compile(r"'[^']*'|\"[^\"]*\"")
PATH = re.compile(r"\.?[\w-]+/[\w./-]*|[\w-]+\.py")
NOT_IN_THE_TREE = (".storage/", ".venv/")
COMMAND = re.compile(
    r"\b(upswire \w+|python -m simulator(?: replay)?|scripts/[\w-]+)(.*)"
)
SIMULATOR = {
    "python -m simulator": "simulator/__main__.py",
    "python -m simulator replay": "simulator/replay/command.py",
}
"""Where the flags of each are declared."""

each_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: str(page.relative_to(ROOT))
)


@cache
def blocks(page: Path) -> list[Token]:
    return MarkdownIt().enable("table").parse(page.read_text())


def spans(page: Path) -> Iterator[Token]:
    for block in blocks(page):
        yield from block.children or ()


def code(page: Path) -> Iterator[str]:
    """Yield each piece of inline code, and each line of a shell or unit file."""
    yield from (span.content for span in spans(page) if span.type == "code_inline")
    for block in blocks(page):
        if block.type == "fence" and block.info in ("sh", "ini"):
            yield from block.content.replace("\\\n", "").splitlines()


def anchors(page: Path) -> Iterator[str]:
    """Yield the anchors that GitHub makes of the headings."""
    for before, block in zip(blocks(page), blocks(page)[1:], strict=False):
        if before.type == "heading_open":
            title = "".join(span.content for span in block.children)
            yield re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def links(page: Path) -> Iterator[tuple[Path, str]]:
    """Yield the file and the anchor of each link and image within the repository."""
    for span in spans(page):
        target = span.attrs.get("href") or span.attrs.get("src")
        if target and ":" not in target:
            file, _, anchor = unquote(target).partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


def leads_somewhere(file: Path, anchor: str) -> bool:
    return file.exists() and (not anchor or anchor in anchors(file))


@cache
def upswire_help(*action: str) -> str:
    with redirect_stdout(io.StringIO()) as output, suppress(SystemExit):
        parse_arguments([*action, "--help"])
    return output.getvalue()


@cache
def flags_of(command: str) -> set[str]:
    if command.startswith("upswire "):
        text = upswire_help(command.removeprefix("upswire "))
    else:
        text = (ROOT / SIMULATOR.get(command, command)).read_text()
        # Most scripts only start a package.
        for package in re.findall(r"exec .* -m ([\w.]+)", text):
            main = ROOT / package.replace(".", "/") / "__main__.py"
            text += main.read_text() if main.exists() else ""
    return {"--help", *FLAG.findall(text)}


def all_flags() -> set[str]:
    actions = re.search(r"\{(.*?)\}", upswire_help())[1].split(",")
    scripts = (f"scripts/{each.name}" for each in ROOT.glob("scripts/*"))
    commands = [*SIMULATOR, *scripts, *(f"upswire {each}" for each in actions)]
    return set().union(*map(flags_of, commands))


def option_cells(page: Path) -> Iterator[Token]:
    """Yield the cells under "Option", and under "Key" in a table of options."""
    headings, column = [], 0
    for before, block in zip(blocks(page), blocks(page)[1:], strict=False):
        if block.type == "table_open":
            headings = []
        elif block.type == "tr_open":
            column = 0
        elif before.type == "th_open":
            headings.append(block.content)
        elif before.type == "td_open":
            if "Option" in headings and headings[column] in ("Option", "Key"):
                yield block
            column += 1


def keys_under(name: str, texts: dict) -> Iterator[str]:
    for key, value in texts.items():
        if isinstance(value, dict):
            yield from value if key == name else keys_under(name, value)


@cache
def known_options() -> set[str]:
    """Return the fields of every form, the drivers' options, and the card's."""
    texts = json.loads((INTEGRATION / "translations/en.json").read_text())
    card = "".join(file.read_text() for file in INTEGRATION.glob("frontend/*.js"))
    return {
        *keys_under("data", texts),
        *(option.key for driver in DRIVERS.values() for option in driver.options),
        *re.findall(r"config\??\.(\w+)", card),
    }


@each_page
def test_links_lead_somewhere(page):
    assert [link for link in links(page) if not leads_somewhere(*link)] == []


def test_links_from_the_product_to_the_manual_lead_somewhere():
    files = [*INTEGRATION.rglob("*.py"), *ROOT.glob(".github/**/*.yml")]
    files += INTEGRATION.glob("translations/*.json")
    pattern = re.compile(re.escape(ON_GITHUB) + r"([\w./-]+\w)#?([\w-]*)")
    found = {link for file in files for link in pattern.findall(file.read_text())}
    assert found
    assert [
        link for link in found if not leads_somewhere(ROOT / link[0], link[1])
    ] == []


def test_every_page_is_in_its_index():
    for index in (DOCS / "README.md", DOCS / "dev/README.md"):
        for_contributors = index.parent.name == "dev"
        pages = {
            page
            for page in DOCS.rglob("*.md")
            if page.is_relative_to(DOCS / "dev") == for_contributors
        }
        assert pages - {index, *(file for file, _ in links(index))} == set()


@each_page
def test_paths_exist(page):
    paths = {
        word
        for text in code(page)
        for word in text.split()
        if PATH.fullmatch(word) and not word.startswith(NOT_IN_THE_TREE)
    }
    # A name in capitals stands for one that the reader chooses.
    missing = {
        path
        for path in paths
        if not Path(path).stem.isupper()
        and not any((root / path).exists() for root in (ROOT, INTEGRATION))
    }
    assert missing == set()


@each_page
def test_flags_exist(page):
    unknown = set()
    for text in code(page):
        if command := COMMAND.search(QUOTED.sub("", text)):
            named = set(FLAG.findall(command[2]))
            unknown |= named and named - flags_of(command[1])
        elif text.startswith("--"):
            unknown |= set(FLAG.findall(text)) - all_flags()
    assert unknown == set()


@each_page
def test_options_exist(page):
    in_tables = {
        span.content
        for cell in option_cells(page)
        for span in cell.children
        if span.type == "code_inline" and span.content[0].isalpha()
    }
    in_text = {
        text for text in code(page) if re.fullmatch(r"(protect|share)_\w+", text)
    }
    # The sensor of that name is no option.
    assert (in_tables | in_text) - known_options() - {"share_clients"} == set()

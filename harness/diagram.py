"""Draw protection's table of transitions into its page of the docs."""

import re

from custom_components.ups_direct.upswire.protection.sequence import (
    RESTARTS,
    TRANSITIONS,
    Transition,
)

from .tools import ROOT

PAGE = ROOT / "docs/dev/protection.md"


def _label(row: Transition) -> str:
    return (row.condition.__doc__ or "").rstrip(".")


def _diagram() -> str:
    """Draw the rows with one source. The others would hide the way through."""
    arrows = (
        f"    {row.sources[0].__name__} --> {row.target.__name__}: {_label(row)}"
        for row in TRANSITIONS
        if len(row.sources) == 1
    )
    return "\n".join(
        ["```mermaid", "stateDiagram-v2", "    [*] --> Watching", *arrows, "```"]
    )


def _table() -> str:
    lines = ["| From | When | To | Sets off |", "|---|---|---|---|"]
    for row in TRANSITIONS:
        sources = ", ".join(source.__name__ for source in row.sources)
        when = f"At a start: {_label(row)}" if row in RESTARTS else _label(row)
        effect = row.effect.name.lower().replace("_", " ") if row.effect else ""
        if isinstance(row.effect, str):
            effect = f"gives up: {effect}"
        lines.append(f"| {sources} | {when} | {row.target.__name__} | {effect} |")
    return "\n".join(lines)


def generate() -> str:
    """Return the page as it should be."""
    return re.sub(
        r"(?s)(<!-- scripts/diagram writes from here -->\n).*(<!-- to here -->)",
        lambda found: f"{found[1]}{_diagram()}\n\n{_table()}\n{found[2]}",
        PAGE.read_text(encoding="utf-8"),
    )


if __name__ == "__main__":
    PAGE.write_text(generate(), encoding="utf-8")

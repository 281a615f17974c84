"""Keep text from a device or a user from being read as markup."""

import re

# All that can start emphasis, code, HTML, a table cell, a link or an autolink.
_MARKUP = re.compile(r"[!&*:<>@\[\\\]_`|~]|(?<=www)\.", re.IGNORECASE)


def escape_markdown(text: str) -> str:
    """Return Markdown that shows `text` as it is, in the middle of a line."""
    return _MARKUP.sub(lambda match: f"&#{ord(match[0])};", " ".join(text.split()))

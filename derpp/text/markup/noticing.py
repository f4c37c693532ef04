"""Noticing markup in a text that is read as plain prose."""

import re

from derpp.text.markup.subtitles import TIMING

_SIGNS = {
    "subtitles": re.compile(rf"(?m)^{TIMING.pattern}"),
    "markdown": re.compile(
        r"(?m)^(?:```|#{1,6} [A-Z][a-z]|#{2,6} \w)|\w\]\((?:https?:|\.*/)|\*\*\w[^*\n]{0,80}\w\*\*"
    ),
    "html": re.compile(
        r"(?i)<(?:br ?/?|/[a-z][a-z0-9]*|p|html|!doctype html)>"
        r"|&(?:amp|quot|lt|gt|nbsp|apos|[lr][sd]quo|#\d+|#x[\da-f]+);"
    ),
}
_SUSPECT = re.compile(r"[>;#`*\]]")  # each sign has one of these, which are quick to look for


def noticed(text: str) -> str | None:
    """The markup that a text seems to have, if any.

    >>> noticed("Good.<br />Bad."), noticed("Read **this** first."), noticed("If a < b; then > c")
    ('html', 'markdown', None)
    """
    if not _SUSPECT.search(text):
        return None
    return next((markup for markup, sign in _SIGNS.items() if sign.search(text)), None)

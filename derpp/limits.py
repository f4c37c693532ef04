"""Limits on the size of input. Each is far above real use, and is checked as the input is read."""

from derpp.errors import DerppError

LINE = 1 << 24  # characters in a line, or in a paragraph that is unwrapped
SENTENCE = 20_000  # words; the most that `max_length` can be
DEPTH = 100_000  # levels in a tree that is read
MARKUP_DEPTH = 10_000  # levels of elements in HTML or Markdown
UNPACKED = 1 << 28  # bytes that a Word or Excel file, which is an archive, unpacks to
NODES = 2_000_000  # nodes and words in a tree that is read
RULES = 5_000_000  # rules in a grammar that is read as text
GRAMMAR_LINES = 10_000_000  # lines of a grammar in NLTK's notation
RULE_LENGTH = 2_000  # items on a right-hand side
WHOLE_FILE = 1 << 30  # bytes, decompressed, of a grammar or a model; corpora have no limit


def check(
    size: int, limit: int, what: str, file: str | None = None, line: int | None = None
) -> None:
    """Raise a DerppError if `size` is above `limit`. `what` names the things that were counted."""
    if size > limit:
        raise DerppError(f"more than {limit:,} {what}, which is the limit", file, line)

"""The most that derpp takes. Each is far above real use, and is refused as soon as it is passed."""

from derpp.errors import DerppError

LINE = 1 << 24  # characters in a line, or in a paragraph that is unwrapped
SENTENCE = 20_000  # words; the most that `max_length` can be
DEPTH = 100_000  # of a tree that is read
NODES = 2_000_000  # and words, in one such tree
RULES = 5_000_000  # in a grammar that is read as text
RULE_LENGTH = 2_000
WHOLE_FILE = 1 << 30  # bytes, decompressed, of a grammar or a model; corpora have no limit


def check(
    size: int, limit: int, what: str, file: str | None = None, line: int | None = None
) -> None:
    if size > limit:
        raise DerppError(f"more than {limit:,} {what}, which is the limit", file, line)

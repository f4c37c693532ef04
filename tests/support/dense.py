"""A small grammar with every binary rule, whose layers are costly enough to be worth caching.

tests/data/cache-2 was written under it, so its rules must not change.
"""

import random

from derpp import Grammar

_NAMES = [f"S{number}" for number in range(16)]
_PAIRS = " | ".join(f"{left} {right}" for left in _NAMES for right in _NAMES)
RULES = "\n".join(f"{parent} -> {_PAIRS} | 'a' | 'b' | 'c'" for parent in _NAMES)
GRAMMAR = Grammar.from_string(RULES)


def prefixes(count, seed=0, length=24):
    draw = random.Random(seed)
    return [draw.choices("abc", k=length) for _ in range(count)]

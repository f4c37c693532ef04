"""Counts of a run's statuses and reuse, for its closing summary."""

import time
from collections import Counter
from typing import TYPE_CHECKING

from derpp.cli.common import say

if TYPE_CHECKING:
    from derpp.results.marginals import Marginals
    from derpp.results.prediction import Surprisals
    from derpp.results.result import Result

_REASONS_SHOWN = 10
_NOTABLE_SAVING = 0.05  # the share of the work that reuse must save for the summary to mention it


class Tally:
    """Counts a run's results. With `explain`, it reports the first few sentences without a tree."""

    def __init__(self, *, explain: bool, done: int = 0) -> None:
        self.done = done  # sentences that an earlier run answered
        self._words = self._reused = self._work = self._saved = 0
        self.statuses = Counter[str]()
        self._reasons_left, self._start = _REASONS_SHOWN * explain, time.perf_counter()

    def add(self, result: "Result | Surprisals | Marginals") -> None:
        """Count one sentence's result."""
        self.statuses[result.status] += 1
        if result.status != "too_long":
            self._words += len(result.tokens)
            self._reused += result.reused
            self._work += _work(len(result.tokens))
            self._saved += _work(result.reused)
        if self._reasons_left and result.status in ("no_parse", "too_long"):
            self._reasons_left -= 1
            say(f"sentence {self.done + self.statuses.total()}: {result.status}: {result.reason}")

    @property
    def all_well(self) -> bool:
        """Whether every status so far is ok or empty."""
        return self.statuses.keys() <= {"ok", "empty"}

    def summary(self) -> str:
        """The closing line: counts, speed, and what the cache saved if that is worth telling."""
        total = self.statuses.total()
        resumed = f"resumed after {self.done:,}; " if self.done else ""
        if not total:
            return f"{resumed}no sentences"
        counts = ", ".join(f"{count:,} {status}" for status, count in self.statuses.most_common())
        rate = total / (time.perf_counter() - self._start)
        words, work = self._reused / max(self._words, 1), self._saved / max(self._work, 1)
        line = f"{resumed}{total:,} sentence{'s' * (total > 1)} ({counts}), {rate:,.1f} a second"
        if work < _NOTABLE_SAVING:
            return line
        return f"{line}; the cache saved {words:.1%} of the words and about {work:.1%} of the work"


def _work(words: int) -> int:
    """The estimated cost of a sentence: word `j` tries `j (j + 1) / 2` splits, plus 10 per origin."""
    return words * (words + 1) * (words + 32) // 6

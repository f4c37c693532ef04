"""Counts of a run's statuses and reuse, for its closing summary."""

import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from derpp.backends.costs import chart_work
from derpp.cli.common import say
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.results.marginals import Marginals
    from derpp.results.prediction import Surprisals
    from derpp.results.result import Result

_REASONS_SHOWN = 10
_NOTABLE_SAVING = 0.05  # the share of the work that reuse must save for the summary to mention it


class Tally:
    """Counts a run's results. With `explain`, it reports the first few sentences without a tree.

    One that `is_remote` keeps those reports, by file and line, for the tally that merges it.

    Args:
        work: Gives the relative work of a sentence's first words, by which reuse is priced.
    """

    def __init__(
        self,
        *,
        explain: bool,
        work: Callable[[int], int] = chart_work,
        done: int = 0,
        is_remote: bool = False,
    ) -> None:
        self._work_of = work
        self.done = done  # sentences that an earlier run answered
        self._is_remote, self._reasons = is_remote, list[str]()
        self._words = self._reused = self._work = self._saved = 0
        self.statuses = Counter[str]()
        self._reasons_left, self._start = _REASONS_SHOWN * explain, time.perf_counter()

    def add(
        self, result: "Result | Surprisals | Marginals", sentence: Sentence | None = None
    ) -> None:
        """Count one sentence's result."""
        self.statuses[result.status] += 1
        if result.status != "too_long":
            self._words += len(result.tokens)
            self._reused += result.reused
            self._work += self._work_of(len(result.tokens))
            self._saved += self._work_of(result.reused)
        if self._reasons_left and result.status in ("no_parse", "too_long"):
            self._reasons_left -= 1
            reason = f"{result.status}: {result.reason}"
            if self._is_remote and sentence:
                self._reasons.append(f"{sentence.file}:{sentence.line}: {reason}")
            else:
                say(f"sentence {self.done + self.statuses.total()}: {reason}")

    def merge(self, other: "Tally") -> None:
        """Count all that a remote tally has counted."""
        self.statuses += other.statuses
        self._words, self._reused = self._words + other._words, self._reused + other._reused
        self._work, self._saved = self._work + other._work, self._saved + other._saved
        for reason in other._reasons[: self._reasons_left]:
            self._reasons_left -= 1
            say(reason)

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

"""Counts of a run's statuses and reuse, for its closing summary."""

import time
from collections import Counter
from collections.abc import Callable

from derpp.console import say
from derpp.results.analyses import Analyses
from derpp.reuse.costs import chart_work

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

    def add(self, analyses: Analyses) -> None:
        """Count the answers of a batch."""
        for segment, answer in zip(analyses.segments, analyses.answers, strict=True):
            self.statuses[status := answer.get("status", "ok")] += 1
            if status != "too_long":
                self._words += (words := len(segment.tokens))
                self._reused += (reused := answer.get("reused", 0))
                self._work += self._work_of(words)
                self._saved += self._work_of(reused)
            if self._reasons_left and status in ("no_parse", "too_long"):
                self._reasons_left -= 1
                reason, source = f"{status}: {answer['reason']}", segment.document
                if self._is_remote:
                    self._reasons.append(f"{source.file}:{source.line}: {reason}")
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

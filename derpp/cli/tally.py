"""What a run met, for its closing summary."""

import time
from collections import Counter

from derpp.cli.common import say
from derpp.result import Result

_REASONS_SHOWN = 10


class Tally:
    """With `explain`, the first few sentences without a tree are reported as they come."""

    def __init__(self, *, explain: bool) -> None:
        self.statuses = Counter[str]()
        self._reasons_left, self._start = _REASONS_SHOWN * explain, time.perf_counter()

    def add(self, result: Result) -> None:
        self.statuses[result.status] += 1
        if self._reasons_left and result.status in ("no_parse", "too_long"):
            self._reasons_left -= 1
            say(f"sentence {self.statuses.total()}: {result.status}: {result.reason}")

    @property
    def all_well(self) -> bool:
        return self.statuses.keys() <= {"ok", "empty"}

    def summary(self) -> str:
        total = self.statuses.total()
        if not total:
            return "no sentences"
        counts = ", ".join(f"{count:,} {status}" for status, count in self.statuses.most_common())
        rate = total / (time.perf_counter() - self._start)
        return f"{total:,} sentence{'s' * (total > 1)} ({counts}), {rate:,.1f} a second"

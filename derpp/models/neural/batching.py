"""Parsing many sentences at once, from whatever prefixes the caches or their neighbours have."""

from collections.abc import Iterator, Mapping

from derpp.backends.reuse import LONG
from derpp.backends.tiers import TOKEN, shared_tokens
from derpp.derive.derivative import Run
from derpp.models.neural.engine import NeuralEngine
from derpp.models.neural.snapshots import Snapshots
from derpp.results.answer import Answer

_RESUMED = 64  # sentences whose snapshots are held at once
_BATCHES = 2  # that a long prefix must have come in, to be worth parsing a sentence alone for


class Batches:
    """Batches keep no layers. Without `reuse`, they also use none."""

    def __init__(self, engine: NeuralEngine, reuse: Snapshots | None) -> None:
        self._engine, self._reuse = engine, reuse

    def best_trees(self, sentences: Mapping[int, bytes]) -> Iterator[tuple[int, Answer, int]]:
        """For encoded sentences by their places: each place, tree and number of words reused.

        A sentence is left out if its long prefix keeps coming back, and should now be cached.
        """
        if not self._reuse:
            trees = self._engine.best_trees([*sentences.values()], shared := [0] * len(sentences))
            yield from zip(sentences, trees, shared, strict=True)
            return
        fresh, resumed, shared, last = {}, {}, [], b""
        begun = {*filter(self._reuse.knows, {data[:TOKEN] for data in sentences.values()})}
        for at in sorted(sentences, key=sentences.__getitem__):
            data = sentences[at]
            common = shared_tokens(last, data)
            snapshot = self._reuse.longest(data) if data[:TOKEN] in begun else None
            cached = snapshot.length if snapshot else 0
            if snapshot and cached > common:
                resumed[at] = snapshot
            is_new = max(cached, common) * TOKEN < LONG
            if is_new and self._reuse.repeats(data) >= _BATCHES:
                resumed.pop(at, None)
            elif at not in resumed:
                fresh[at], last = data, data
                shared.append(common)
            if len(resumed) == _RESUMED:
                yield from self._resumed(sentences, resumed)
                resumed = {}
        yield from self._resumed(sentences, resumed)
        yield from zip(
            fresh, self._engine.best_trees([*fresh.values()], shared), shared, strict=True
        )

    def _resumed(
        self, sentences: Mapping[int, bytes], snapshots: Mapping[int, Run]
    ) -> Iterator[tuple[int, Answer, int]]:
        chosen = [sentences[at] for at in snapshots]
        trees = self._engine.resumed_trees(chosen, [*snapshots.values()])
        return zip(snapshots, trees, [one.length for one in snapshots.values()], strict=True)

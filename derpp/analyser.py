"""The one path from a batch of sentences to its analyses, for the library and for every command."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any

from derpp.cells.closing import Constraints
from derpp.models.backends import Backends
from derpp.models.languages import language_name, words_of
from derpp.results.analyses import Analyses
from derpp.results.columns import Answer, failure
from derpp.results.result import Result, result_of
from derpp.reuse.layers import Prefix
from derpp.reuse.lines import CachingSegmenter
from derpp.reuse.tiers import EncodedToken
from derpp.text.document import Segment
from derpp.text.segmenter import Segmenter
from derpp.text.sentence import Sentence
from derpp.text.splitting import LONGEST
from derpp.threads.gate import Gate
from derpp.threads.workers import on_threads

_LOOSENED = "the closed cells left no tree, and were loosened"
_OPEN = Gate()


class Analyser:
    """Analyses sentences with one model's backends. Threads may share it.

    Attributes:
        segmenter: Cuts raw text in the model's language, through the cache on disk if there is one.
    """

    def __init__(self, backends: Backends[Any]) -> None:
        self.backends, self.normaliser = backends, backends.normaliser
        self._options, self._language = backends.options, language_name(backends.model)
        disk, language = backends.tiers and backends.tiers.disk, backends.language
        cutting = max(int(self._options.max_length), LONGEST), partial(words_of, backends.model)
        self.segmenter = Segmenter(language, *cutting)
        if disk and not language.segmentation:  # whose kernels are as quick as the cache
            self.segmenter = CachingSegmenter(language, backends.model.digest, disk, *cutting)

    def stream(self, segments: Iterable[Segment], jobs: int) -> Generator[Analyses, None, None]:
        """The analyses of some sentences, in batches that threads work on while more are read."""
        gate = Gate(jobs, self.backends.trees.memory)
        found = on_threads(partial(self.runs, gate=gate), segments, gate, self.backends.batch_size)
        with closing(found):
            yield from chain.from_iterable(found)

    def runs(self, segments: Sequence[Segment], gate: Gate) -> list[Analyses]:
        """The analyses of a batch, in a run for each stretch of it that one model parses."""
        return [self.analyse(segments, gate)]

    def analyse(
        self,
        segments: Sequence[Segment],
        gate: Gate | None = None,
        constraints: Constraints | None = None,
    ) -> Analyses:
        """The analyses of a batch.

        Args:
            gate: That of a stream. Without one, each sentence is derived word by word, and the next
                call can go on from its layers.
            constraints: For a batch of one sentence.
        """
        backends, trees, phrasing = self.backends, self.backends.trees, self.backends.phrasing
        refusals = [*map(self.refusal, segments)]
        accepted = [one for one, refusal in zip(segments, refusals, strict=True) if not refusal]
        sentences = [*map(self.normaliser.normalise_input, accepted)]
        if constraints or backends.closes_cells or self._options.kbest:
            found = (gate or _OPEN).map(partial(self._search, constraints), sentences)
            if constraints and found and found[0] and "encoded" in found[0]:
                phrasing = backends.constrained_phrasing(found[0]["encoded"])
        else:
            found = (
                trees.answer_all(sentences, gate) if gate else _OPEN.map(trees.answer, sentences)
            )
        finished = map(self._finished, found, sentences, [one.given for one in accepted])
        answers = [refusal or next(finished) for refusal in refusals]
        for answer in answers if self._options.kbest else ():
            answer.setdefault("kbest", ())
        return Analyses(segments, answers, trees.labels, phrasing, self._language)

    def result(self, answer: Answer, normal: Sentence, given: Sentence) -> Result:
        """The result for a backend's answer to a sentence, which the user gave in another spelling."""
        answer = self._finished(answer, normal, given)
        return result_of(
            given, answer, self.backends.trees.labels, self.backends.phrasing, self._language
        )

    def refusal(self, sentence: Segment | Sentence) -> Answer | None:
        """The answer for a sentence that no model is to be given, or else None."""
        words, limit = len(sentence.tokens), self._options.max_length
        if fault := sentence.fault:
            return failure("no_parse", fault)
        if words > limit:
            return failure("too_long", f"{words} words, and the limit is {limit}")
        return None if words else failure("empty", "no words")

    def _finished(self, answer: Answer | None, normal: Sentence, given: Sentence | None) -> Answer:
        if answer is None:
            return too_large(normal)
        kbest, answer = answer.get("kbest"), self.backends.trees.shown(normal, answer)
        if kbest:
            answer["kbest"] = [self._finished(one, normal, given) for one in kbest]
        self.normaliser.attach_source(answer, normal, given)
        return answer

    def _search(self, constraints: Constraints | None, sentence: Sentence) -> Answer:
        """A sentence's answer under the most closed cells that leave a tree, with those as `encoded`."""
        trees, failed = self.backends.trees, Prefix()
        tightest: Sequence[EncodedToken] = ()
        encodings = self.backends.encodings(sentence, constraints, lambda: trees.stuck(failed))
        for turn, encoded in enumerate(encodings):
            found = trees.attempt(sentence, encoded, self._options.kbest) if encoded else failed
            if not isinstance(found, Prefix):
                return found | {"encoded": encoded} | ({"reason": _LOOSENED} if turn else {})
            failed, tightest = found, tightest or encoded or ()
        answer: Answer = trees.fallback(sentence, failed._replace(tightest=tightest)) | {
            "reused": failed.reused
        }
        if turn and answer["status"] == "ok":
            answer["reason"] = "; ".join(filter(None, [_LOOSENED, answer.get("reason")]))
        return answer


def too_large(sentence: Sentence) -> Answer:
    """The answer for a sentence that ran out of memory."""
    return failure("too_long", f"{len(sentence.tokens)} words need more memory than is free")

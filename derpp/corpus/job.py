"""What a command does for each batch of sentences, and the options of a run."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from derpp.files.paths import STANDARD
from derpp.formats.format import FOUND, Format
from derpp.formats.inputs import InputOptions, Layout
from derpp.options import Options
from derpp.reuse.costs import chart_bytes, chart_work
from derpp.text.document import Segment
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.parser import Parser
    from derpp.results.analyses import Analyses


@dataclass(frozen=True)
class RunOptions:
    """Where a run reads and writes, and how it works. Most fields are the flags of the same names."""

    files: tuple[str, ...] = (STANDARD,)
    input: InputOptions = field(default_factory=InputOptions)
    output: str = STANDARD
    parser: Options = field(default_factory=Options)
    cache: str | None = None
    jobs: int = 1
    resume: bool = False
    parts: bool = False
    part_size: int | None = None
    scheduler: str | None = None
    choose: bool = False  # no model was named, so each language gets its own

    @property
    def has_several_files(self) -> bool:
        """Whether there are several files to read, or a folder."""
        return len(self.files) > 1 or (self.files[0] != STANDARD and os.path.isdir(self.files[0]))  # noqa: PTH112

    @property
    def keywords(self) -> dict[str, Any]:
        """Those of `make_parser`, for the run's parser."""
        return {"cache": self.cache, "choose": self.choose, **asdict(self.parser)}


@dataclass(frozen=True, kw_only=True)
class Job:
    """Parsing, with the format of its records. To run in parts, a job must pickle.

    Attributes:
        form: Makes the format.
        has_columns: Whether the format needs to know the input's fields.
        check: Is given a parser before anything is written, and raises if the model will not do.
        prepared: Gives the sentences to answer, from those that are read and the first one's number.
        explains: Whether to say why a sentence has no tree, as the records do not.
        ending: That of a part's name.
        identity: Plain values that tell the format from others, by which a folder of parts is known.
    """

    form: Callable[[Layout], Format]
    has_columns: bool = False
    check: Callable[["Parser"], object] = id
    prepared: Callable[[Iterator[Segment], int], Iterator[Segment]] | None = None
    explains: bool = False
    ending: str = ""
    identity: tuple[Any, ...] = ()

    def stream(
        self, parser: "Parser", segments: Iterable[Segment], jobs: int
    ) -> Generator["Analyses", None, None]:
        """The sentences' analyses in order, found in batches on threads."""
        return parser.analyser.stream(segments, jobs)

    def work(self, parser: "Parser") -> Callable[[int], int]:
        """What gives the relative work of answering a sentence's first words."""
        return parser.analyser.backends.trees.work


@dataclass(frozen=True, kw_only=True)
class SumsJob(Job):
    """A job that sums over each sentence's trees. What it finds is in the column FOUND.

    Attributes:
        find: Gives a parser's `Surprisals` or `Marginals` for one sentence.
        memory_factor: The memory that `find` takes, as a multiple of `chart_bytes`.
    """

    find: Callable[["Parser", Sentence], Any]
    memory_factor: int

    def stream(
        self, parser: "Parser", segments: Iterable[Segment], jobs: int
    ) -> Generator["Analyses", None, None]:
        """The sentences' analyses in order, found one by one on threads."""
        from derpp.results.analyses import Analyses
        from derpp.threads.gate import Gate
        from derpp.threads.workers import on_threads

        def answer(segment: Segment) -> dict[str, Any]:
            found = self.find(parser, segment.sentence())
            return {
                FOUND: found,
                "status": found.status,
                "reason": found.reason,
                "reused": found.reused,
            }

        def analyse(batch: list[Segment]) -> Analyses:
            answers = gate.map(answer, batch)
            if None in answers:
                raise MemoryError
            return Analyses(batch, [*filter(None, answers)])

        gate = Gate(
            jobs, lambda words: self.memory_factor * chart_bytes(parser.grammar.pcfg, words)
        )
        return on_threads(analyse, segments, gate)

    def work(self, parser: "Parser") -> Callable[[int], int]:
        """What gives the relative work of summing over a sentence's first words."""
        return chart_work

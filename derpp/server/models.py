"""The models that a server offers, each loaded at its first use."""

import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from derpp.corpus.languages import make_parser
from derpp.errors import DerppError, listing, quoted
from derpp.formats.inputs import InputOptions, Source
from derpp.formats.readers import layout_of, read_sources
from derpp.models.protocol import Model
from derpp.models.storage import bundled_names, load
from derpp.options import DEFAULT_FOR_TREES
from derpp.parser import Parser
from derpp.text.document import Segment

_MEMORY = 16 << 20  # bytes of each parser's cache in memory


class Models:
    """The served models, by name. Threads may share them.

    Args:
        grammars: What -g names. Without any, every bundled model is served, and a request that names
            none gets that of its text's language.

    Attributes:
        sources: For each name, what -g would be given. A file is named by its stem.
        default: The name for a request that gives none; None if the language decides.
    """

    def __init__(self, grammars: Sequence[str], cache: str | None, jobs: int) -> None:
        self.cache, self.jobs = cache, jobs
        self.sources = {
            Path(one.removesuffix(".gz")).stem: one for one in grammars or bundled_names()
        }
        if len(self.sources) < len({*grammars}):
            raise DerppError("two of the models have one name; rename a file")
        self.default = next(iter(self.sources)) if grammars else None
        self._models = {name: load(source) for name, source in self.sources.items() if grammars}
        self._parsers, self._lock = dict[tuple[object, ...], Parser](), threading.RLock()
        self._asked_for = dict[tuple[object, ...], Parser]()  # the same, by what was wanted of them

    def chosen(self, name: str | None) -> str | None:
        """The served model that a request names, or else the default."""
        if name and name not in self.sources:
            names = listing(self.sources, len(self.sources))
            raise DerppError(f"no model {quoted(name)} is served; the models are {names}")
        return name or self.default

    def model(self, name: str | None) -> Model:
        """A `chosen` model. For None it is the English one."""
        if (name := name or DEFAULT_FOR_TREES) not in self._models:
            with self._lock:
                self._models[name] = self._models.get(name) or load(self.sources[name])
        return self._models[name]

    def parser(self, name: str | None, *wanted: str) -> Parser:
        """The parser of a `chosen` model, with those of some annotations that it has."""
        model = self.model(name)
        asked = dict.fromkeys((one for one in wanted if one in model.gives), True)
        if (key := (name, *asked)) not in self._parsers:
            with self._lock:
                self._parsers[key] = self._parsers.get(key) or make_parser(
                    model, self.cache, choose=name is None, memory=_MEMORY, **asked
                )
        return self._asked_for.setdefault((name, *wanted), self._parsers[key])

    def ready(self, name: str | None, *wanted: str) -> Parser | None:
        """The `parser`, if it takes no loading."""
        return self._asked_for.get((name, *wanted))

    def flush(self) -> None:
        """Write what is pending for the cache on disk."""
        for parser in [*self._parsers.values()]:
            parser.close()


def segments_in(text: str, parser: Parser, kind: str = "text") -> Iterator[Segment]:
    """The sentences of a text, lazily, as the command reads a file of that kind."""
    try:
        sources, options = [Source.of_text(text, kind)], InputOptions(kind)
    except UnicodeEncodeError as error:
        raise DerppError(f"character {error.start + 1} is half of a surrogate pair") from None
    return read_sources(sources, options, parser.analyser.segmenter, layout_of(sources, options))

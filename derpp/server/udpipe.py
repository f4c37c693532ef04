"""UDPipe's REST API, whose parameters, replies and errors are those of its own server.

Each sentence gets the CoNLL-U of `derpp parse`. Columns that were not asked for are then taken out again.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from derpp.errors import DerppError
from derpp.files.lines import lines_with_ends, split_lines
from derpp.formats.conllu import named
from derpp.models.storage import bundled_languages
from derpp.options import DEFAULT_FOR_TREES
from derpp.server.models import Models, segments_in
from derpp.text.document import Segment
from derpp.text.sentence import Sentence
from derpp.trees.conllu import ConlluSentence, read_conllu

_CODES = {
    "chinese": "zh zho chi",
    "dutch": "nl nld dut",
    "english": "en eng",
    "french": "fr fra fre",
    "german": "de deu ger",
    "italian": "it ita",
    "japanese": "ja jpn",
    "portuguese": "pt por",
    "russian": "ru rus",
    "spanish": "es spa",
}
_LANGUAGES = {code: name for name, codes in _CODES.items() for code in codes.split()}
_COLUMNS = {"tagger": range(2, 6), "parser": range(6, 9)}
_OUTPUTS = "conllu", "horizontal", "plaintext", "vertical"
_VISIBLE, _FARTHEST = re.compile(r"\S"), 2000  # characters of markup that may stand before a token
_NO_BREAK = "\N{NO-BREAK SPACE}"
_CREDITS = "derpp/models/CREDITS.md in derpp's source lists the data that its models learnt from."


def listed(models: Models) -> dict[str, Any]:
    """The reply to /models, which has those with dependencies."""
    names = _names(models)
    steps = ["tokenizer", "tagger", "parser"]
    return {"models": dict.fromkeys(names, steps), "default_model": names[0] if names else ""}


class Processing:
    """One request to /process.

    Raises:
        DerppError: A parameter is missing or wrong.
    """

    def __init__(self, models: Models, given: Mapping[str, str]) -> None:
        self.name = _resolved(given.get("model", ""), _names(models))
        if "data" not in given:
            raise DerppError("Required argument 'data' is missing.")
        self.data = unicodedata.normalize("NFC", given["data"])
        self._input, _, options = given.get("input", "conllu").partition("=")
        if "tokenizer" in given or self._input in ("tokenizer", "generic_tokenizer"):
            self._input, options = "tokenizer", given.get("tokenizer", options)
        if self._input not in ("conllu", "horizontal", "tokenizer", "vertical"):
            raise DerppError(f"Unknown input format '{given['input']}'.")
        self._output, _, more = given.get("output", "conllu").partition("=")
        if self._output not in _OUTPUTS:
            raise DerppError(f"Unknown output format '{given['output']}'.")
        self._options = {one.partition("=")[0] for one in f"{options};{more}".split(";")}
        self._skipped = [step for step in _COLUMNS if given.get(step, "none") == "none"]
        self.parser = models.parser(self.name, "dependencies")
        self.characters = 0  # of the words
        self._reached = 0  # in the data, as tokens are found in it

    def segments(self) -> Iterator[Segment]:
        """The sentences of the data, lazily."""
        found: Iterator[Segment]
        if self._input in ("horizontal", "vertical"):
            found = (Segment.of(Sentence(tuple(words))) for words in self._given_words())
        else:
            kind = "lines" if "presegmented" in self._options else "text"
            found = segments_in(
                self.data, self.parser, "conllu" if self._input == "conllu" else kind
            )
        try:
            for segment in named(found):
                if segment.fault:
                    raise DerppError(segment.fault)
                self.characters += sum(map(len, segment.tokens))
                yield segment
        except DerppError as error:
            raise DerppError(f"Cannot read input data: {error}") from None

    def reply(self, records: Sequence[str]) -> dict[str, Any]:
        """The reply, from the CoNLL-U of each of `segments`."""
        is_whole = not (self._skipped or {"ranges", "v1"} & self._options)
        if self._output == "conllu" and is_whole:
            result = "".join(records)
        elif (
            self._output == "plaintext"
            and self._is_cut
            and "normalized_spaces" not in self._options
        ):
            result = self.data
        else:
            result = "".join(map(self._written, range(len(records)), records))
        return {"model": self.name, "acknowledgements": [_CREDITS], "result": result}

    @property
    def _is_cut(self) -> bool:
        return self._input == "tokenizer"

    def _given_words(self) -> Iterator[list[str]]:
        words = list[str]()
        for line in [*(line.rstrip("\r\n") for line in lines_with_ends(self.data)), ""]:
            if self._input == "horizontal":
                parts = line.replace("\t", " ").split(" ")
                words = [word.replace(_NO_BREAK, " ") for word in parts if word]
            elif line:
                words.append(line.partition("\t")[0])
                continue
            if words:
                yield words
            words = []

    @cached_property
    def _own(self) -> list[ConlluSentence]:
        """The sentences of data in CoNLL-U."""
        return [*read_conllu(split_lines(self.data), "")] if self._input == "conllu" else []

    def _written(self, number: int, record: str) -> str:
        lines = record.split("\n")[:-2]
        comments = [line for line in lines if line.startswith("#")]
        rows = [line.split("\t") for line in lines[len(comments) :]]
        words, gap = [row for row in rows if row[0].isdecimal()], self._placed(rows)
        is_new = gap.count("\n") > 1 or any(
            one.startswith(("# newpar", "# newdoc")) for one in comments
        )
        asked = "normalized_spaces" if self._output == "plaintext" else "paragraphs"
        lead = "\n" * bool(number and is_new and asked in self._options)
        if self._output == "horizontal":
            return lead + " ".join(row[1].replace(" ", _NO_BREAK) for row in words) + "\n"
        if self._output == "vertical":
            return lead + "".join(f"{row[1]}\n" for row in words) + "\n"
        if self._output == "plaintext":
            text = next(one for one in comments if one.startswith("# text")).partition("=")[2]
            return f"{lead}{text.strip()}\n"
        for at, row in enumerate(words):
            own = self._own[number].words[at].cells if self._own else ()
            for column in (column for step in self._skipped for column in _COLUMNS[step]):
                row[column] = own[column] if len(own) == len(row) else "_"
            if "v1" in self._options:
                row[1:3] = (cell.replace(" ", "_") for cell in row[1:3])
        if "parser" in self._skipped:
            comments = [one for one in comments if not one.startswith("# constituency = ")]
        return "\n".join([*comments, *map("\t".join, rows), "\n"])

    def _placed(self, rows: list[list[str]]) -> str:
        """Find a sentence's tokens in the data, and return what lies before the first.

        With `ranges`, each gets its own, unless the data does not have it in one piece.
        """
        gaps, covered = [], 0
        for row in rows if self._is_cut else ():
            if (last := int(row[0].rpartition("-")[2])) <= covered:
                continue
            covered, first = last, _VISIBLE.search(self.data, self._reached)
            reach = (first.start() if first else 0) + len(row[1]) + _FARTHEST
            if (start := self.data.find(row[1], self._reached, reach)) >= 0:
                gaps.append(self.data[self._reached : start])
                self._reached = start + len(row[1])
                if "ranges" in self._options:
                    row[9] = f"{row[9]}|TokenRange={start}:{self._reached}".removeprefix("_|")
        return gaps[0] if gaps else ""


def _names(models: Models) -> list[str]:
    """The served models that have dependencies, with the default first."""
    if models.default is None:
        return [DEFAULT_FOR_TREES, *sorted(bundled_languages())]
    return [name for name in models.sources if "dependencies" in models.model(name).gives]


def _resolved(given: str, names: Sequence[str]) -> str:
    """The model with a name, with a name that starts so, or of the language with a code."""
    wanted = _LANGUAGES.get(given, given)
    for name in sorted(names, key=given.__ne__):
        if not given or name == given or f"{name}-".startswith(f"{wanted}-"):
            return name
    raise DerppError(f"Requested model '{given}' does not exist.")

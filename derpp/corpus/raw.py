"""Raw texts from lines, fields and cells, cut as the input's options say."""

from collections.abc import Iterable
from functools import partial
from itertools import repeat

from derpp.corpus.inputs import InputOptions
from derpp.errors import warn
from derpp.text.markup import sentences as marked
from derpp.text.markup.noticing import noticed
from derpp.text.sentence import Sentence, changed
from derpp.text.splitting import split_sentences, split_text, unwrapping_advised
from derpp.text.tokenise import tokenise


class RawTexts:
    """Cuts the texts of one file, with one warning if they have markup that was not asked for.

    Each method takes a text, and the number of the line that it is from.
    """

    def __init__(self, options: InputOptions, name: str) -> None:
        self._options, self._name, self._has_warned = options, name, False

    def as_one(self, text: str, line: int) -> Sentence:
        """A text as one sentence."""
        if markup := self._options.markup:
            return marked.as_one(markup, text, self._options.language)
        self._look_for_markup(text, line)
        if lines := self._options.lines:
            return next(iter(lines.sentences(text, None, as_one=True)))
        return tokenise(text, language=self._options.language)

    def of_paragraph(self, text: str, line: int) -> Iterable[Sentence]:
        """The sentences of a text in which a line break is no more than a space, with its `line`."""
        if markup := self._options.markup:
            found = marked.in_text(markup, text, self._options.language, unwrap=False)
            return (changed(one, line=line) for one in found)
        self._look_for_markup(text, line)
        if lines := self._options.lines:
            return lines.sentences(text, line, as_one=False)
        return split_sentences(text, self._options.language, line=line)

    def of_cell(self, text: str, line: int) -> Iterable[Sentence]:
        """The sentences of a text whose line breaks count as those of a file do."""
        language, unwrap = self._options.language, self._options.unwrap
        if markup := self._options.markup:
            return marked.in_text(markup, text, language, unwrap)
        if "\n" not in text and "\r" not in text:
            return self.of_paragraph(text, line)
        self._look_for_markup(text, line)
        advised = partial(
            unwrapping_advised, option="--unwrap", name=self._name, numbers=repeat(line)
        )
        return split_text(text, language, unwrap, advised)

    def _look_for_markup(self, text: str, line: int) -> None:
        if not self._has_warned and (markup := noticed(text)):
            self._has_warned = True
            cause = f"markup seems to be parsed as words; to leave it out, give --markup {markup}"
            warn(cause, self._name, line)

"""What a dictionary says of a text's words, which a model keeps so that its lemmas are real words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from derpp.grammar.checks import require
from derpp.text.spelling import shared_start

_ALSO_A_LEMMA = "+"


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Forms with one lemma each, whatever their part of speech.

    Attributes:
        forms: Sorted, a line for each.
        edits: A line for each form: empty if it is its own lemma; or else `+` if it is another's,
            and then, if its own is known, how many letters to take off its end, a space, and what to add.

    >>> found = Dictionary.of({"fled": "flee"})
    >>> found.lemma("fled"), found.is_lemma("flee"), found.is_lemma("fled")
    ('flee', True, False)
    """

    forms: str = field(repr=False)
    edits: str = field(repr=False)

    def __post_init__(self) -> None:
        are_text = type(self.forms) is type(self.edits) is str
        require(
            are_text and self.forms.count("\n") == self.edits.count("\n"), "a malformed dictionary"
        )

    @staticmethod
    def of(lemmas: Mapping[str, str], further: Iterable[str] = ()) -> "Dictionary":
        """The dictionary of some forms' lemmas, and of `further` lemmas."""
        every = {*lemmas.values(), *further}

        def edit(form: str) -> str:
            if (lemma := lemmas.get(form)) in (None, form):
                return "" if lemma else _ALSO_A_LEMMA
            kept = shared_start(form, lemma)
            return f"{_ALSO_A_LEMMA * (form in every)}{len(form) - kept} {lemma[kept:]}"

        forms = sorted(filter(str.isprintable, every.union(lemmas)))
        return Dictionary("\n".join(forms), "\n".join(map(edit, forms)))

    def lemma(self, form: str) -> str | None:
        """A form's lemma, or None if the form is not listed."""
        if not (edit := self._edits.get(form)):
            return None if edit is None else form
        cut, _, ending = edit.removeprefix(_ALSO_A_LEMMA).partition(" ")
        return form[: len(form) - int(cut)] + ending if cut.isdecimal() and len(cut) < 5 else None

    def is_lemma(self, word: str) -> bool:
        """Whether a word is the lemma of some form."""
        return self._edits.get(word, "?")[:1] in ("", _ALSO_A_LEMMA)

    @cached_property
    def _edits(self) -> dict[str, str]:
        return dict(zip(self.forms.split("\n"), self.edits.split("\n"), strict=True))


NO_DICTIONARY = Dictionary("", "")

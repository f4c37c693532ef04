"""From a user's sentence to the one that a model is given, and from the model's answer back."""

from dataclasses import replace
from functools import cached_property

from derpp.backends.trees import Trees
from derpp.models.given_tags import GivenTags
from derpp.models.languages import language_of, words_of
from derpp.models.protocol import Model
from derpp.results.columns import Answer, items_of
from derpp.text.document import Segment
from derpp.text.sentence import Sentence


class Normaliser:
    """Gives sentences a model's spelling and style of tags."""

    def __init__(self, model: Model, trees: Trees) -> None:
        self.language, self._model, self._labels = language_of(model), model, trees.labels
        self._speller = trees.lexicon if trees.lexicon and trees.lexicon.grammar.speller else None
        # A result may hold on to a normaliser, which therefore holds no backend, and so no cache.
        self._lexicon, self._tags = trees.lexicon, trees.tags

    @cached_property
    def given_tags(self) -> GivenTags:
        """What translates a user's tags for the model."""
        lexicon = self._lexicon
        return (
            GivenTags(lexicon.tags, lexicon.grammar.trained)
            if lexicon
            else GivenTags(self._tags, True)
        )

    def normalise_input(self, given: Sentence | Segment) -> Sentence:
        """A user's sentence as the model knows it: in normal spelling, and with its style of tags.

        A word that the model knows as it is written keeps its spelling.
        """
        sentence = given if isinstance(given, Sentence) else given.given
        if (tokens := self.language.rules.spelled(given)) != given.tokens:
            words, pairs = self._words, zip(given.tokens, tokens, strict=True)
            keeps_all = not (words or self.language.segmentation)
            tokens = tuple(
                [
                    own
                    if keeps_all
                    or (own in words and own != "`" and not own.endswith(("in'", "in’")))
                    else normal
                    for own, normal in pairs
                ]
            )
        if sentence is None:
            return Sentence(tokens)
        sentence = sentence if tokens == given.tokens else replace(sentence, tokens=tokens)
        return self.given_tags.normalised(sentence) if any(sentence.tags or ()) else sentence

    def attach_source(self, answer: Answer, normal: Sentence, given: Sentence | None) -> None:
        """Give the answer for a `normal` sentence the cost of its spelling, and any `given` tags."""
        if self._speller and answer.get("logprob") is not None:
            answer["logprob"] += self.spelling_logprob(normal)
        if given and any(given.tags or ()):
            if "tree" in answer and given.tags != normal.tags:
                tree = items_of(answer["tree"], self._labels.get("tree"))
                answer["tree"] = self.given_tags.with_own_tags(tree, given)
            if reason := answer.get("reason"):
                answer["reason"] = self.given_tags.explained(reason)

    def spelling_logprob(self, normal: Sentence) -> float:
        """The log probability of the spellings of a sentence's unknown words; 0 without a speller."""
        return sum(self._speller.spelling_logprobs(normal)) if self._speller else 0.0

    @cached_property
    def _words(self) -> frozenset[str]:
        return frozenset(words_of(self._model) or ())

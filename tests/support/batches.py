"""Batches, however few their sentences."""

from derpp import Sentence
from derpp.results.result import result_of


def batched_by(parser, corpus):
    """The results that a parser's model finds together and not one by one, by their places."""
    backends, sentences = parser.analyser.backends, [*map(Sentence, corpus)]
    trees = backends.trees
    return {
        at: result_of(sentences[at], answer, trees.labels, backends.phrasing)
        for at, answer in trees._together(sentences)
    }

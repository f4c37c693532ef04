"""The clauses of a block, as rows."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from derpp.search.blocks import Block
from derpp.search.clauses import Analysis, Roles
from derpp.search.passages import Passage


class Clause(NamedTuple):
    """A verb with one combination of its logical arguments: a row of `derpp clauses`.

    Attributes:
        id: The `id` of the sentence's record; or else the sentence's number, from 0.
        verb: The verb's lemma, with any particle.
        subject: The text of who or what does it; None if that is not said, as for each argument.
        object: The text of that to which it is done, which is the subject of a passive.
        indirect: The text of the indirect object.
        subject_lemma: The lemma of the subject's head.
        object_lemma: Likewise for the object.
        indirect_lemma: Likewise for the indirect object.
        verb_at: The verb's place in its sentence, from 0.
        subject_at: The place of the subject's head.
        object_at: Likewise for the object.
        indirect_at: Likewise for the indirect object.
        passive: Whether the verb is passive.
        negated: Whether the verb is negated, or an argument is such as `nobody` or `no army`.
        modal: The lemma of any modal auxiliary.
        under: The lemma of any verb that it is a complement of.
        file: The `file` of the sentence's record; or else the file that was read, or None.
        fields: The own fields of the sentence's record.

    >>> import derpp
    >>> parser = derpp.Parser(derpp.load("english-neural-2"), dependencies=True)
    >>> [clause] = derpp.Treebank(parser.parse("The town was not attacked by the army.")).clauses()
    >>> clause.subject, clause.verb, clause.object, clause.negated
    ('the army', 'attack', 'The town', True)
    """

    id: Any
    verb: str
    subject: str | None
    object: str | None
    indirect: str | None
    subject_lemma: str | None
    object_lemma: str | None
    indirect_lemma: str | None
    verb_at: int
    subject_at: int | None
    object_at: int | None
    indirect_at: int | None
    passive: bool
    negated: bool
    modal: str | None
    under: str | None
    file: str | None
    fields: Mapping[str, Any]


TITLES = Clause._fields[:-2]  # of the columns that every table has


def clauses_in(block: Block) -> Iterator[Clause]:
    """The clauses of a block's sentences, in order.

    Raises:
        DerppError: A sentence has a tree of phrases, and no arcs.
    """
    block.require_arcs()
    sentences = block.sentence_of_arcs.tolist()
    sources = block.ids(sentences), block.files(sentences), block.fields(sentences)
    for at, tree, name, *more in zip(sentences, block.arcs.sentences(), *sources, strict=True):
        if "VERB" in tree.upos:
            analysis, passage = Analysis(tree), block.passage(at, tree.words)
            for roles in analysis.roles():
                yield Clause._make((name, *_described(roles, analysis, passage), *more))


def _described(roles: Roles, analysis: Analysis, passage: Passage) -> tuple[Any, ...]:
    texts: list[str | None] = [None] * 3
    lemmas = texts.copy()
    for role, at in enumerate(roles[1:4]):
        if at is not None:
            texts[role] = passage.between(*analysis.span(at, roles.verb))
            lemmas[role] = analysis.lemmas[at]
    return roles.lemma, *texts, *lemmas, *roles[:4], *roles[5:]

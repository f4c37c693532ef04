"""Who did what to whom: each verb of a dependency tree with its logical arguments.

The rules rest on the relations of Universal Dependencies. Only negation and modality need lists of words.
"""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

from derpp.text.memo import Memo
from derpp.trees.dependencies import ROOT_RELATION, DependencyTree

_NEGATIONS = frozenset(
    """not never no neither nor nobody nothing none no-one nicht nie niemals kein niemand nichts ne pas
    jamais nunca jamás nadie ningún ninguno não ninguém nenhum non nessuno niet nooit geen niets не ни нет
    ない ず ぬ 不 没 没有 沒 沒有 未 别 別""".split()  # noqa: SIM905
)
_MODALS = frozenset(
    """can could may might must shall should will would ought können müssen dürfen sollen wollen mögen
    pouvoir devoir poder deber dever potere dovere volere kunnen moeten mogen zullen willen бы べし
    能 能够 能夠 可以 可 可能 会 會 要 应该 應該 应 應 必须 必須""".split()  # noqa: SIM905
)
_PASSIVE_ENDINGS = "れる", "られる"  # which Japanese treebanks attach as plain auxiliaries
_SUBJECT_CONTROL = "promise", "vow", "versprechen", "promettre", "prometer", "promettere", "beloven"
_ADVERBIAL_NOUNS = "time", "day", "year", "moment", "way", "place", "reason"
_UNSAID: list[int | None] = [None]
_UNIVERSAL = Memo[str, str](lambda relation: relation.partition(":")[0], 1000)
_HELPERS = "aux", "advmod", "cc"
_SUBJECTS = "nsubj", "nsubj:pass", "csubj", "csubj:pass"
_OUTSIDE = (
    "conj",
    "cc",
    "case",
    "punct",
    "parataxis",
)  # dependents that are no part of an argument's text


class Roles(NamedTuple):
    """One verb with one combination of its arguments. Words are places in the sentence, from 0."""

    verb: int
    subject: int | None
    object: int | None
    indirect: int | None
    lemma: str  # with any particle
    passive: bool
    negated: bool
    modal: str | None
    under: str | None


class Analysis:
    """The clauses of one sentence.

    >>> columns = "Rome was taken", "Rome be take", "PROPN AUX VERB", "_ _ _", "_ _ _"
    >>> arcs = (3, 3, 0), ("nsubj:pass", "aux:pass", "root")
    >>> [*Analysis(DependencyTree(*(one.split() for one in columns), *arcs)).roles()][0][:6]
    (2, None, 0, None, 'take', True)
    """

    def __init__(self, tree: DependencyTree) -> None:
        self._tree, self._relations, self.lemmas = tree, [*tree.deprels], tree.lemmas
        self._relations[tree.heads.index(0)] = (
            ROOT_RELATION  # whatever it is called, a climb ends there
        )
        self._heads = [head - 1 for head in tree.heads]
        self._universal = [*map(_UNIVERSAL.__getitem__, self._relations)]
        self._dependents: list[list[int]] = [[] for _ in range(len(tree.heads) + 1)]
        for word, head in enumerate(self._heads):
            self._dependents[head].append(word)
        self._arcs = {*zip(self._heads, self._relations, strict=True)}

    def roles(self) -> Iterator[Roles]:
        """Each verb's combinations, in the sentence's order."""
        for verb in (at for at, tag in enumerate(self._tree.upos) if tag == "VERB"):
            is_passive = self._is_passive(verb, helpers := self._helpers(verb))
            first, objects = self._grammatical_subjects(verb), self._objects(verb)
            agents, indirect = self._arguments(verb, "obl:agent"), self._arguments(verb, "iobj")
            subjects, objects = (agents, first + objects) if is_passive else (first, objects)
            lemma = self._joined([verb, *self._having(verb, "compound:prt")])
            modal = self._joined(filter(self._is_modal, helpers)) or None
            is_denied, under = any(map(self._negates, helpers)), self._governing_verb(verb)
            for own in product(*(found or _UNSAID for found in (subjects, objects, indirect))):
                negated = is_denied or any(map(self._is_none, own))
                yield Roles(verb, own[0], own[1], own[2], lemma, is_passive, negated, modal, under)

    def span(self, argument: int, verb: int) -> tuple[int, int]:
        """An argument's first word, and the one after its last, without any clause that holds the verb."""
        above = set()
        while verb >= 0:
            above.add(verb)
            verb = self._heads[verb]
        own = self._dependents[argument]
        stack = [one for one in own if not (one in above or self._universal[one] in _OUTSIDE)]
        first = last = argument
        while stack:
            stack += self._dependents[word := stack.pop()]
            if self._relations[word] != "punct" or self._tree.words[word] in ")]”»":
                first, last = min(first, word), max(last, word)
        return first, last + 1

    def _joined(self, words: Iterable[int]) -> str:
        return " ".join(map(self.lemmas.__getitem__, words))

    def _is(self, word: int, *relations: str) -> bool:
        """Whether a word has one of some relations, with any subtype."""
        return self._universal[word] in relations

    def _having(self, head: int, *relations: str) -> list[int]:
        for relation in relations:  # most are missing, which a set tells sooner
            if (head, relation) in self._arcs:
                return [one for one in self._dependents[head] if self._relations[one] in relations]
        return []

    def _arguments(self, head: int, *relations: str) -> list[int]:
        """Some dependents and their conjuncts, with the antecedent for a relative pronoun."""
        if not (found := self._having(head, *relations)):
            return found
        found = [*map(self._antecedent, found)]
        for word in found:  # which grows
            found += [one for one in self._having(word, "conj") if self._is_like(one, word)]
        return found

    def _is_like(self, conjunct: int, first: int) -> bool:
        return (self._tree.upos[conjunct] == "VERB") == (self._tree.upos[first] == "VERB")

    def _antecedent(self, word: int) -> int:
        if "Rel" not in self._tree.feats[word] or self._having(word, "acl:relcl"):
            return word
        clause = self._heads[word]
        while self._is(clause, "conj", "xcomp", "ccomp"):
            clause = self._heads[clause]
        return self._heads[clause] if self._is(clause, "acl") else word

    def _grammatical_subjects(self, word: int) -> list[int]:
        """A predicate's own; or those that it shares with its first conjunct, or has by control."""
        while not (own := self._arguments(word, *_SUBJECTS)):
            head, relation = self._heads[word], self._relations[word]
            if relation not in ("conj", "xcomp") or self._having(word, "expl") or head < 0:
                return []
            if relation == "xcomp" and self.lemmas[head] not in _SUBJECT_CONTROL:
                if controllers := self._arguments(head, "iobj") or self._arguments(head, "obj"):
                    return controllers
            elif relation == "conj":
                if self._is_imperative(word) and not self._is_imperative(head):
                    return []
                sisters = (one for one in self._having(head, "conj")[::-1] if one < word)
                head = next((one for one in sisters if self._having(one, *_SUBJECTS)), head)
            word = head
        return own

    def _is_imperative(self, word: int) -> bool:
        return "Mood=Imp" in self._tree.feats[word]

    def _objects(self, verb: int) -> list[int]:
        """Its own; or one that follows its last conjunct; or the antecedent of a bare relative clause."""
        if own := self._arguments(verb, "obj"):
            return own
        head = self._heads[verb]
        if self._relations[verb] == "conj":
            return [one for one in self._arguments(head, "obj") if one > verb]
        return [head] if self._relations[verb] == "acl:relcl" and self._lacks_object(verb) else []

    def _lacks_object(self, verb: int) -> bool:
        """Whether a relative clause has no gap but its object, as in `the book I read`."""
        tree, head = self._tree, self._heads[verb]
        if self.lemmas[head] in _ADVERBIAL_NOUNS or not self._having(verb, "nsubj"):
            return False
        has_pronoun = any("Rel" in tree.feats[one] for one in range(head + 1, verb))
        is_stranded = any(tree.upos[one] == "ADP" for one in self._having(verb, "obl"))
        return head < verb and not (
            has_pronoun or is_stranded or self._having(verb, "xcomp", "ccomp")
        )

    def _helpers(self, verb: int) -> list[int]:
        """A verb's auxiliaries, adverbs and conjunctions, also if shared: `may not eat or drink`."""
        found = [one for one in self._dependents[verb] if self._universal[one] in _HELPERS]
        head = self._heads[verb]
        if self._relations[verb] != "conj" or self._having(verb, "aux", "aux:pass", *_SUBJECTS):
            return found
        if self._form(verb) != self._form(head) or self._form(verb) == "Fin":
            return found
        is_contrast = any(self.lemmas[one] == "but" for one in found)
        shared = ("aux",) if is_contrast else ("aux", "advmod")
        return [one for one in self._dependents[head] if self._is(one, *shared)] + found

    def _form(self, verb: int) -> str:
        return self._tree.feats[verb].partition("VerbForm=")[2].partition("|")[0]

    def _is_passive(self, verb: int, helpers: list[int]) -> bool:
        if self._having(verb, "nsubj:pass", "csubj:pass", "aux:pass", "obl:agent"):
            return True
        is_marked = "Voice=Pass" in self._tree.feats[verb] and not self._having(verb, "nsubj")
        return is_marked or any(
            self._relations[one] == "aux:pass" or self.lemmas[one] in _PASSIVE_ENDINGS
            for one in helpers
        )

    def _is_modal(self, word: int) -> bool:
        return self._is(word, "aux") and self.lemmas[word] in _MODALS

    def _negates(self, word: int) -> bool:
        following = self.lemmas[word + 1] if word + 1 < len(self.lemmas) else ""
        if following in (
            "only",
            "just",
            "nur",
            "seulement",
            "solo",
            "sólo",
            "só",
            "alleen",
            "только",
        ):
            return False
        return self._is_negative(word) or any(map(self._is_negative, self._having(word, "advmod")))

    def _is_negative(self, word: int) -> bool:
        return "=Neg" in self._tree.feats[word] or self.lemmas[word].lower() in _NEGATIONS

    def _is_none(self, argument: int | None) -> bool:
        """Whether an argument is such as `nobody` or `no army`."""
        if argument is None:
            return False
        is_pronoun = self._tree.upos[argument] == "PRON" and self._is_negative(argument)
        return is_pronoun or any(map(self._is_negative, self._having(argument, "det")))

    def _governing_verb(self, word: int) -> str | None:
        """The lemma of the verb of which a verb, or its first conjunct, is a complement."""
        while self._relations[word] == "conj":
            word = self._heads[word]
        head = self._heads[word]
        is_under = self._is(word, "ccomp", "xcomp") and self._tree.upos[head] == "VERB"
        return self.lemmas[head] if is_under else None

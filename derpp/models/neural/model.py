"""A trained neural model: a network, its span classifier, and the grammar whose edges they weigh."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

from derpp.grammar.checks import require
from derpp.grammar.grammar import Grammar
from derpp.models.neural.annotation.dictionary import Dictionary
from derpp.models.neural.annotation.lemmas import Lemmas
from derpp.models.neural.annotation.weights import DependencyParser, FunctionTagger
from derpp.models.neural.digests import digest_of
from derpp.models.neural.markov import MarkovGrammar
from derpp.models.neural.spans import LONGEST_CHAIN, Chain
from derpp.models.neural.vocabulary import Vocabulary
from derpp.models.neural.weights import ADDED, Block, Branch, Dense, Head, Pretrained, Recurrent
from derpp.text.language import DEFAULT, Language


@dataclass(frozen=True, eq=False, repr=False)
class NeuralModel:
    """A treebank grammar whose tags and labelled spans a network weighs. `train_neural` makes one.

    A tree's score is the sum of log p(tag) for each word, log p(chain) - log p(no phrase) for each
    span with phrases, `bonus` for each phrase, and `grammar_weight` times the log probability of its
    rules. `dataclasses.replace` gives a model with another `margin`, `bonus` or `grammar_weight`.

    Attributes:
        network: Describes each word by a start vector, an end vector and logits of its tags.
        head: Scores a span from the start vector of its first word and the end vector of its last.
        chains: The unary chains that a span may have, each from its top label down.
        grammar: The model's own PCFG, which also gives each result's `logprob`.
        margin: In nats. A chain with a probability below exp(-margin) is pruned, and `math.inf`
            prunes nothing, which suits only short sentences.
        about: Where the model came from, and its credits.
        language: How raw text is cut into sentences and tokens, and which child heads a phrase.
        open_chains: The further chains that the last phrases of an unfinished tree may have; None
            if the network has not learnt unfinished trees.
        functions: What gives phrases their function tags, if the model has learnt them.
        dependencies: What gives words their heads, relations, morphology and lemmas; or None.

    Raises:
        DerppError: The parts do not fit together, or a setting is out of range.

    >>> import derpp
    >>> model = replace(derpp.load("english-neural-2"), margin=8.0)
    >>> print(derpp.Parser(model).parse("Birds fly.").tree)
    (ROOT (S (NP (NNS Birds)) (VP (VBP fly)) (. .)))
    """

    kind: ClassVar[str] = "neural"
    description: ClassVar[str] = "a neural model"
    stored_parts: ClassVar[dict[str, type]] = {
        "block": Block,
        "branch": Branch,
        "dense": Dense,
        "dependencies": DependencyParser,
        "dictionary": Dictionary,
        "functions": FunctionTagger,
        "lemmas": Lemmas,
        "head": Head,
        "markov": MarkovGrammar,
        "pretrained": Pretrained,
        "recurrent": Recurrent,
        "vocabulary": Vocabulary,
    }

    network: Recurrent | Pretrained
    head: Head
    chains: tuple[Chain, ...]
    grammar: MarkovGrammar
    grammar_weight: float = 0.3
    bonus: float = 0.7
    margin: float = 6.0
    about: str = field(default="", compare=False)
    language: Language = field(default=DEFAULT, compare=False)  # no cached entry depends on it
    open_chains: tuple[Chain, ...] | None = field(default=None, metadata=ADDED)
    functions: FunctionTagger | None = field(default=None, metadata=ADDED)
    dependencies: DependencyParser | None = field(default=None, metadata=ADDED)

    def __post_init__(self) -> None:
        require(isinstance(self.language, Language), "the language is no Language")
        require(isinstance(self.network, Recurrent | Pretrained), "it has no network")
        require(isinstance(self.head, Head), "it has no span classifier")
        require(isinstance(self.grammar, MarkovGrammar), "it has no grammar")
        require(isinstance(self.chains, tuple), "it has no chains")
        require(isinstance(self.open_chains, tuple | None), "its open chains are malformed")
        labels, chains = set(self.grammar.labels), self.chains + (self.open_chains or ())
        for chain in chains:
            require(
                0 < len(chain) <= LONGEST_CHAIN and set(chain) <= labels, "a chain is malformed"
            )
        require(len(set(chains)) == len(chains), "a chain stands twice")
        require(self.head.chain.outputs == len(chains), "the classifier has other chains")
        features = 2 * (self.head.width + self.head.rank) + len(self.grammar.tags)
        require(self.network.features == features, "the network does not fit the classifier")
        settings = self.grammar_weight, self.bonus, self.margin
        require(all(isinstance(one, int | float) for one in settings), "a setting is no number")
        sound = 0 <= self.grammar_weight <= 1 and abs(self.bonus) <= 2 and self.margin > 0
        require(sound, "a weight or the margin is out of range")
        require(self.open_chains is None or self.lookahead, "unfinished trees need a lookahead")
        self._check_annotations()

    @property
    def gives(self) -> frozenset[str]:
        """The model's annotations: "tree", "confidences", and any of "functions" and "dependencies"."""
        learnt = (name for name in ("functions", "dependencies") if getattr(self, name))
        return frozenset(["tree", "confidences", *learnt])

    @property
    def lookahead(self) -> int | None:
        """How many later words the network reads before it weighs a word; None if it reads all."""
        return self.network.lookahead

    @cached_property
    def digest(self) -> bytes:
        """A hash of all that parsing depends on, by which caches are keyed."""
        return digest_of(self)

    @cached_property
    def pcfg(self) -> Grammar:
        """The model's own PCFG. It knows nothing of the network."""
        return replace(self.grammar.as_grammar(), about=self.about, language=self.language)

    @property
    def words(self) -> tuple[str, ...]:
        """The words that the model knows."""
        return self.grammar.lexicon.words

    @property
    def taggers(self) -> None:
        """None: the network prunes spans itself."""
        return None

    def _check_annotations(self) -> None:
        tagger, parser, tags = self.functions, self.dependencies, len(self.grammar.tags)
        require(isinstance(tagger, FunctionTagger | None), "its function tags are malformed")
        require(isinstance(parser, DependencyParser | None), "its dependencies are malformed")
        fits = self.network.notes == sum(part.features for part in (tagger, parser) if part)
        fits &= not tagger or tagger.contexts.shape[1] == tags + len(self.grammar.labels) + 1
        fits &= not parser or len(parser.attested) == tags
        require(fits, "the network does not fit the classifiers of its annotations")

    def __repr__(self) -> str:
        sizes = f"{len(self.grammar.tags)} tags, {len(self.chains)} chains"
        return f"<NeuralModel: {sizes}, lookahead {'all' if self.lookahead is None else self.lookahead}>"

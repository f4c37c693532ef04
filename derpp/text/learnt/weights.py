"""A learnt tokeniser and sentence splitter, as a model file holds them."""

from dataclasses import dataclass, field

from derpp.errors import DerppError

GAP_KINDS = 2 * 32 * 32  # by the kinds of the units on both sides, and whether space parts them
NEVER, ALWAYS, WEIGHED = range(3)  # whether a kind of gap is a boundary


@dataclass(frozen=True)
class Segmentation:
    """Three linear classifiers over hashed features, in `derpp.text.learnt.features`.

    They say where a sentence ends, where a token ends, and which tokens hold several words.

    Attributes:
        weights: Of all three, a signed byte for each hash. Their number is a power of two.
        lexicon: A hash table of 32-bit entries, with what is known of each word; likewise.
        token_gaps: For each kind of gap, whether it is NEVER or ALWAYS a boundary, or is WEIGHED.
        sentence_gaps: The same for sentences.
        multiwords: Each is a token and then its words, in lower case and parted by tabs. A token
            that starts or ends with `*` stands for any with that ending or beginning.

    Raises:
        DerppError: A table has the wrong type or size.
    """

    weights: bytes = field(repr=False)
    lexicon: bytes = field(repr=False)
    token_gaps: bytes = field(repr=False)
    sentence_gaps: bytes = field(repr=False)
    multiwords: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        hashed, gaps = (self.weights, self.lexicon), (self.token_gaps, self.sentence_gaps)
        sound = all(type(table) is bytes for table in (*hashed, *gaps))
        sound = sound and all(len(table) >= 4 and len(table).bit_count() == 1 for table in hashed)
        sound = sound and all(len(table) == GAP_KINDS for table in gaps)
        words = (one.split("\t") if type(one) is str else () for one in self.multiwords)
        if not (sound and all(len(parts) > 2 and all(parts) for parts in words)):
            raise DerppError("the tables of a learnt tokeniser are malformed")

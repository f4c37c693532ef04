"""The parts of speech, features and language-specific tags that a dependency model chooses from."""

from dataclasses import dataclass
from functools import cached_property

from derpp.grammar.checks import require

NO_VALUE = "_"  # in any column of CoNLL-U


@dataclass(frozen=True, eq=False)
class Tagset:
    """A network gives each word a logit for each of `upos`, of `values` and of `xpos`, in that order.

    A word gets its likeliest UPOS, and then the morphology of that UPOS whose values' logits have the
    greatest sum. So no word has features that never went together in training.

    Attributes:
        morphologies: Sorted. Each is a UPOS and its features, as in "NOUN Case=Nom|Number=Sing".
        xpos: The treebank's own tags; just "_" if it has none.

    >>> tags = Tagset(("ADV _", "NOUN Case=Nom|Number=Sing", "NOUN Number=Sing"), ("_",))
    >>> tags.upos, tags.values, tags.logits
    (('ADV', 'NOUN'), ('Case=Nom', 'Number=Sing'), 5)
    """

    morphologies: tuple[str, ...]
    xpos: tuple[str, ...]

    def __post_init__(self) -> None:
        for names in self.morphologies, self.xpos:
            require(names and {*map(type, names)} == {str} and all(names), "a tag is not text")
        require(all(" " in name for name in self.morphologies), "a morphology is malformed")
        require([*self.morphologies] == sorted({*self.morphologies}), "its tags are not in order")

    @cached_property
    def columns(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The UPOS and the FEATS of each morphology."""
        upos, feats = zip(*(name.split(" ", 1) for name in self.morphologies), strict=True)
        return upos, feats

    @cached_property
    def upos(self) -> tuple[str, ...]:
        """The parts of speech, in the order of their morphologies."""
        return tuple(dict.fromkeys(self.columns[0]))

    @cached_property
    def values(self) -> tuple[str, ...]:
        """Each feature with each of its values, such as "Case=Nom"."""
        return tuple(sorted({*"|".join(self.columns[1]).split("|")} - {NO_VALUE}))

    @cached_property
    def members(self) -> list[list[int]]:
        """For each morphology, the numbers of its `values`."""
        numbers = {value: at for at, value in enumerate(self.values)}
        split = (feats.split("|") for feats in self.columns[1])
        return [[numbers[value] for value in values if value != NO_VALUE] for values in split]

    @property
    def logits(self) -> int:
        """How many logits a network gives each word for its tags."""
        return len(self.upos) + len(self.values) + len(self.xpos)

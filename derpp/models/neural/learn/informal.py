"""Edited English rewritten as people type it in posts and messages. Treebanks have little of that."""

from random import Random

from derpp.models.neural.learn.edits import with_word
from derpp.models.neural.spans import Arcs, Bracketing, Span
from derpp.models.neural.spelling import form

TAGS = frozenset(["NN", "NNP", "SYM", "VBG"])  # a treebank must have these to be rewritten so

_CLITICS = ("n't", "'s", "'m", "'re", "'ve", "'ll", "'d")
_CLIPPED = {
    "about": ("'bout", "bout", "abt"),
    "are": ("r",),
    "because": ("'cause", "'cause", "cause", "cuz", "bc"),
    "people": ("ppl",),
    "please": ("pls", "plz"),
    "thanks": ("thx",),
    "them": ("'em", "em"),
    "though": ("tho",),
    "through": ("thru",),
    "until": ("'til", "til"),
    "you": ("u", "ya"),
    "your": ("ur",),
}
_EMOJI = [*map(chr, [*range(0x1F300, 0x1F650), *range(0x1F600, 0x1F650), *range(0x2600, 0x2768)])]
_EMOTICONS = (":)", ":(", ":-)", ";)", ":D", ":P", "<3")


def informal(example: Bracketing, random: Random) -> Bracketing:
    """A sentence with words clipped or without apostrophes, and mentions, hashtags or emoji."""
    drops, clips = random.random() < 0.8, random.random() < 0.4
    words = list(example.words)
    alone = {span.start for span in example.spans if span.end - span.start == 1}
    for at, (word, tag) in enumerate(zip(example.words, example.tags, strict=True)):
        if form(word) in _CLITICS:
            words[at] = word.replace("'", "").replace("’", "") if drops else word
        elif tag == "NNP" and at in alone and random.random() < 0.3:
            words[at] = random.choice("@@#") + _name(example, random)
        elif clips and random.random() < 0.6:
            words[at] = _clipped(word, tag, random)
    example = example._replace(words=tuple(words))
    if random.random() < 0.2:
        mention = _extra("@" + _name(example, random), "NNP", "vocative", "PROPN Number=Sing")
        example = with_word(example, 0, mention._replace(spans=(Span(0, 1, ("NP",), ("VOC",)),)))
    for _ in range(random.choice((0, 0, 0, 0, 1, 1, 2))):
        example = with_word(example, len(example.words), _ending(example, random))
    return example


def _clipped(word: str, tag: str, random: Random) -> str:
    if word.endswith("ing") and (tag == "VBG" or word.endswith("thing")) and len(word) > 4:
        return word[:-1] + random.choice(("'", "'", ""))
    return random.choice(_CLIPPED.get(word, (word,)))


def _ending(example: Bracketing, random: Random) -> Bracketing:
    """An emoji, an emoticon or a hashtag."""
    if (chance := random.random()) < 0.6:
        sign = random.choice(_EMOJI if chance < 0.5 else _EMOTICONS)
        return _extra(sign, "SYM", "discourse", "SYM _")
    hashtag = _extra("#" + _name(example, random), "NN", "parataxis", "NOUN Number=Sing")
    return hashtag._replace(spans=(Span(0, 1, ("NP",), ("",)),))


def _name(example: Bracketing, random: Random) -> str:
    """A user's name or a topic, made of a word or two of the sentence."""
    parts = [word for word in example.words if word.isalpha()] or ["user"]
    name = "".join(random.choices(parts, k=random.randint(1, 2)))
    return name + str(random.randrange(100)) * (random.random() < 0.15)


def _extra(word: str, tag: str, relation: str, morphology: str) -> Bracketing:
    return Bracketing((word,), (tag,), (), Arcs((0,), (relation,), (morphology,)))

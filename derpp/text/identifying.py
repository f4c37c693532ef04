"""Which language a text is in, by Compact Language Detector 2."""

import re
from typing import NamedTuple

# The detector refuses a text with any of these.
_REFUSED = re.compile(
    "[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef"
    + "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
    + "]"
)


class Identified(NamedTuple):
    """The main language of a text."""

    name: str  # in English and in lower case, as the bundled models are named
    code: str  # in ISO 639-1, as far as that has one
    share: float  # of the text's letters
    letters: int  # the bytes of those, in UTF-8
    score: float  # how well they fit the language; about 1,000 for its ordinary prose


def identify(text: str, *, guess: bool = False) -> Identified | None:
    """The main language of a text, or None if the detector cannot tell and is not to `guess`.

    >>> identify("Die Fähre legt bei Tagesanbruch ab, und wir sind an Bord.").name
    'german'
    """
    import pycld2

    text = text if text.isprintable() else _REFUSED.sub(" ", text)
    _, letters, found = pycld2.detect(text, isPlainText=True, bestEffort=guess)
    name, code, _, score = found[0]
    if code == "un" or code.startswith("xx"):  # it names only a script
        return None
    code = code.partition("-")[0]  # so that both scripts of Chinese are one language
    percent = sum(share for _, other, share, _ in found if other.partition("-")[0] == code)
    name = "chinese" if code == "zh" else name.lower().replace("_", " ")
    return Identified(name, code, percent / 100, letters, score)

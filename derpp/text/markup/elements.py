"""HTML's elements, by what each means for the text within it."""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


HEADINGS = _names("h1 h2 h3 h4 h5 h6 title")
BLOCKS = HEADINGS | _names(
    """address article aside blockquote body button caption center dd details dialog div dl dt fieldset
    figcaption figure footer form head header hgroup html legend li main menu ol option p pre section
    summary table tbody td textarea tfoot th thead tr ul"""
)
HIDDEN = _names(
    "audio canvas iframe nav noframes noscript object rp rt script select style svg template video"
)
VOID = _names("area base br col embed hr img input link meta param source track wbr")
# The start of one of these ends the one before it, and its end tag may be left out.
SELF_ENDING = _names("dd dt li option p rp rt td th tr")
_INLINE = _names(
    "a abbr b big cite code del em font i ins kbd mark q ruby s small span strike strong sub sup tt u"
)

KNOWN = "|".join(sorted(BLOCKS | HIDDEN | VOID | _INLINE))
_USUAL = "a|b|blockquote|br|div|em|h[1-6]|hr|i|img|li|ol|p|span|strong|u|ul"
# What shows that a text has HTML in it. Any other word in angle brackets may stand for a value.
TAG = rf"(?i)</(?:{KNOWN})>|<(?:{_USUAL}) ?/?>|<(?:{KNOWN})\s+[\w-]+=[^<>]*>|<!doctype html"

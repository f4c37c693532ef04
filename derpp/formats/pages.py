"""Records as one page of HTML that needs no other file: trees, surprisals or a concordance."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.drawing import as_svg, visible

if TYPE_CHECKING:
    from derpp.results.prediction import Surprisals

_DARKEST = 20  # bits

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title><style>
:root {{ color-scheme: light dark }}
body {{ font: 16px/1.5 system-ui, sans-serif; margin: 2em }}
section {{ border-top: 1px solid #8884; padding: .6em 0; overflow-wrap: anywhere }}
figure {{ margin: .5em 0; overflow-x: auto }}
small {{ opacity: .75 }}
.word {{ display: inline-block; margin: 1px 0; padding: 0 .3em; border-radius: 4px; text-align: center }}
.word small {{ display: block; font-size: 11px }}
.unknown {{ outline: 1px dashed; outline-offset: -1px }}
{style}</style></head><body><h1>{title}</h1>{key}
"""
_CONCORDANCE_STYLE = """code { white-space: pre-wrap; overflow-wrap: anywhere }
details { border-top: 1px solid #8884 }
summary { display: grid; grid-template-columns: 5em 3fr 4fr; gap: .5em; padding: .2em 0; cursor: pointer }
summary:hover, [open] > summary { background: #8882 }
summary > * { min-width: 0; overflow-wrap: anywhere }
summary > small::before { content: "▸ " }
[open] > summary > small::before { content: "▾ " }
.left { text-align: right }
mark { background: #fb35; color: inherit }
dl { display: flex; flex-wrap: wrap; gap: 0 .4em; margin: .4em 0; font-size: 14px; overflow-wrap: anywhere }
dt { opacity: .75 }
dd { margin: 0 1em 0 0 }
@media (prefers-color-scheme: dark) { text[font-weight] { fill: #8cf } }
svg { scroll-snap-align: none center }
figure:not(:hover, :focus) { scroll-snap-type: x mandatory }
"""
TREES_HEAD = _HEAD.format(title="Trees", style="", key="")
SURPRISAL_HEAD = _HEAD.format(
    title="Surprisal",
    style="",
    key="<p>In bits: the darker, the more surprising. Unknown words have a dashed edge.</p>",
)
FOOT = "</body></html>\n"


def _text(text: str) -> str:
    return escape(visible(text))


def _section(number: int, words: str, found: "Result | Surprisals", more: str = "") -> str:
    remark = f"<p><small>{found.status}: {_text(found.reason)}</small></p>" if found.reason else ""
    return f'<section id="s{number}"><small>{number + 1}.</small> {words}{remark}{more}</section>\n'


def trees(number: int, sentence: Sentence, result: Result) -> str:
    """The HTML section for one sentence, with any arcs, and its tree or its k best trees, drawn."""

    def figure(one: Result) -> str:
        caption = (
            ""
            if one.logprob is None
            else f"<figcaption><small>log probability {one.logprob:.2f}</small></figcaption>"
        )
        arcs = f"<figure>{one.arcs_to_svg()}</figure>" if one.heads and one is result else ""
        return f"{arcs}<figure>{as_svg(one.tree)}{caption}</figure>" if one.tree else ""

    return _section(
        number,
        _text(" ".join(result.tokens)),
        result,
        "".join(map(figure, result.kbest or [result])),
    )


def surprisals(number: int, sentence: Sentence, found: "Surprisals") -> str:
    """The HTML section for one sentence, with each word shaded by its surprisal.

    Any measures show when the pointer rests on the word.
    """

    def title(at: int) -> str:
        known = [(name, each[at]) for name, each in found.measures.items() if each[at] is not None]
        text = ", ".join(f"{name} {value:.3g}" for name, value in known)
        return f' title="{text}"' if text else ""

    words = (
        f'<span class="word{" unknown" * found.unknown[at]}"{title(at)}'
        f' style="background: rgb(230 85 13 / {0.75 * min(bits / _DARKEST, 1):.2f})">'
        f"{_text(found.tokens[at])}<small>{bits:.1f}</small></span>"
        for at, bits in enumerate(found.surprisals)
    )
    return _section(number, " ".join(words) or _text(" ".join(found.tokens)), found)


def concordance_head(pattern: str) -> str:
    """The start of the page of a pattern's matches."""
    shown = _text(" ".join(pattern.split()))
    key = f"<p><code>{shown}</code></p><p><small>Click on a line to see its tree.</small></p>"
    return _HEAD.format(title="Concordance", style=_CONCORDANCE_STYLE, key=key)


def concordance_line(line: Sequence[str], facts: Mapping[str, str], picture: str) -> str:
    """The HTML for one match.

    Args:
        line: The sentence's id, and the text before, in and after the match.
        facts: Named values to show when the line is opened; empty ones are left out.
        picture: The tree as SVG.
    """
    number, left, match, right = (_text(" ".join(part.split())) for part in line)
    listed = (
        f"<dt>{_text(name)}</dt><dd>{_text(fact)}</dd>" for name, fact in facts.items() if fact
    )
    return (
        f'<details><summary><small>{number}</small> <span class="left">{left}</span> '
        f"<span><mark>{match}</mark> {right}</span></summary>"
        f"<dl>{''.join(listed)}</dl><figure>{picture}</figure></details>\n"
    )


def concordance_foot(matches: int) -> str:
    """The end of the page of a pattern's matches."""
    return f"<section>{matches:,} match{'es' * (matches != 1)}</section>{FOOT}"

"""The paragraphs of a Word file, by python-docx. Running heads, notes and comments are left out."""

import re
from collections.abc import Iterator
from typing import Any

import docx
from docx.oxml.ns import qn

from derpp import limits
from derpp.errors import DerppError
from derpp.formats.documents import document
from derpp.formats.inputs import Columns, InputOptions, Source
from derpp.text.document import Document

_CHARACTERS = {qn("w:tab"): "\t", qn("w:br"): "\n", qn("w:cr"): "\n", qn("w:noBreakHyphen"): "-"}
_TEXT, _RUN, _PARAGRAPH = qn("w:t"), qn("w:r"), qn("w:p")
# This element repeats a text box, for older programs.
_FALLBACK = "{http://schemas.openxmlformats.org/markup-compatibility/2006}Fallback"
_GONE = qn("w:del"), qn("w:moveFrom"), qn("w:rt")
_HEADING = re.compile(r"(?i)heading|title|subtitle")


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """A document for each paragraph that has words, with its number from 1 as the field `paragraph`.

    The paragraphs of tables and text boxes are among them, and tracked changes are taken as accepted.
    """
    with document(source, "a Word file", is_archive=True) as file:
        whole = docx.Document(file)
        headings = {style.style_id for style in whole.styles if _HEADING.match(style.name or "")}
        shown = (
            one
            for one in whole.element.body.iter(_PARAGRAPH)
            if not [*one.iterancestors(_FALLBACK)]
        )
        found = [("".join(_characters(one)), one.style in headings) for one in shown]
    if not any(text.strip() for text, _ in found):
        raise DerppError("this Word file has no text", source.name)
    for number, (text, is_heading) in enumerate(found, 1):
        limits.check(len(text), limits.LINE, "characters in a paragraph", source.name)
        if text.strip():
            yield Document(
                text, "lines", number, fields={"paragraph": number}, is_heading=is_heading
            )


def fields(source: Source, options: InputOptions) -> Columns:
    """The one field of a Word file's sentences."""
    return {"paragraph": int}


def _characters(paragraph: Any) -> Iterator[str]:
    for run in paragraph.iter(_RUN):
        is_hidden = run.rPr is not None and run.rPr.vanish is not None and run.rPr.vanish.val
        if next(run.iterancestors(_PARAGRAPH, *_GONE)) is paragraph and not is_hidden:
            yield from (
                part.text or "" if part.tag == _TEXT else _CHARACTERS.get(part.tag, "")
                for part in run
            )

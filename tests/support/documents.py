"""Some paragraphs, saved in each form that people keep text in."""

import csv
import html
import json
import re
import textwrap
import warnings

import docx
import fpdf
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq


def plain(path, paragraphs):
    path.write_text("".join(f"{one}\n\n" for one in paragraphs), "utf-8")


def wrapped(path, paragraphs, width=72):
    plain(path, [textwrap.fill(one, width, break_long_words=False) for one in paragraphs])


def page(path, paragraphs):
    body = "".join(f"<p>{html.escape(one)}</p>\n" for one in paragraphs)
    path.write_text(f"<!DOCTYPE html>\n<html><body>\n{body}</body></html>\n", "utf-8")


def markdown(path, paragraphs):
    escaped = (re.sub(r"([\\`*_\[\]<>&~|])", r"\\\1", one) for one in paragraphs)
    plain(path, [re.sub(r"^(\d*)([-+#.)])(?= )", r"\1\\\2", one) for one in escaped])


def table(path, paragraphs):
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, delimiter="\t" if path.suffix == ".tsv" else ",")
        rows.writerows([("n", "text"), *enumerate(paragraphs)])


def workbook(path, paragraphs):
    book = openpyxl.Workbook()
    for row in ("n", "text"), *enumerate(paragraphs):
        book.active.append(row)
    book.save(path)


def parquet(path, paragraphs):
    pq.write_table(pa.table({"n": range(len(paragraphs)), "text": paragraphs}), path)


def json_lines(path, paragraphs):
    path.write_text("".join(json.dumps({"text": one}) + "\n" for one in paragraphs), "utf-8")


def word(path, paragraphs):
    whole = docx.Document()
    whole.sections[0].header.paragraphs[0].text = "Harbour Notes"
    for one in paragraphs:
        whole.add_paragraph(one)
    whole.save(path)


class _Pages(fpdf.FPDF):
    def header(self):
        self.cell(0, 10, "Harbour Notes", new_x="LMARGIN", new_y="NEXT", align="C")

    def footer(self):
        self.set_y(-15)
        self.cell(0, 10, f"Page {self.page_no()}", align="C")


def pdf(path, paragraphs, font=None, **encryption):
    """With a running head and page numbers. Text beyond Latin-1 needs the file of a `font`."""
    pages = _Pages()
    if font:
        pages.add_font("own", fname=font)
    pages.set_font("own" if font else "Times", size=11)
    pages.add_page()
    for one in paragraphs:
        pages.multi_cell(0, 5, one, new_x="LMARGIN", new_y="NEXT")
        pages.ln(3)
    with warnings.catch_warnings(action="ignore"):
        if encryption:
            pages.set_encryption(**encryption)
        pages.output(path)


WRITERS = {
    "plain.txt": plain,
    "page.html": page,
    "notes.md": markdown,
    "table.csv": table,
    "table.tsv": table,
    "table.xlsx": workbook,
    "table.parquet": parquet,
    "texts.jsonl": json_lines,
    "letter.docx": word,
    "wrapped.txt": wrapped,
    "paper.pdf": pdf,
}

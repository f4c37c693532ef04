"""Whatever a reader is given, only DerppError comes out, and what it accepts is safe for kernels."""

import hashlib
import json
import random
import zlib
from contextlib import suppress

import msgpack
import nltk
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp import DerppError, Grammar, Parser
from derpp.cache.node import decode, seal
from derpp.derive.derivative import Run, owned
from derpp.grammar.notations import bitpar
from derpp.models import modelfile
from derpp.trees.brackets import parse_brackets
from tests.support.places import CORPORA, DATA

pytestmark = pytest.mark.filterwarnings("ignore::derpp.DerppWarning")
PIECES = [
    *"()[]'\"|\\#%\t\n\r \0é",
    "->",
    "S",
    "1e999",
    "0",
    "-1",
    "nan",
    "%start",
    "_x0_",
    "-NONE-",
]


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = (
            text[:at] + draw(st.sampled_from(["", *PIECES])) + text[at + draw(st.integers(0, 6)) :]
        )
    return text


def use(model, text):
    parser = Parser(model)
    for ask in parser.parse, parser.surprisal, parser.marginals:
        with suppress(DerppError):
            assert ask(text).tokens == tuple(text.split())


@given(damaged((CORPORA / "sushi.pcfg").read_text()[90:]))
def test_grammars(text):
    with suppress(DerppError):
        use(Grammar.from_string(text), "we eat sushi")


@given(damaged("3 S N V\n1 S S S\n"), damaged("we\tN 2\neat\tV 1\tN 1\n"))
def test_bitpar_grammars(rules, lexicon):
    with suppress(DerppError):
        use(
            Grammar.from_draft(bitpar.read(rules.split("\n"), "r", lexicon.split("\n"), "l")),
            "we eat",
        )


@given(damaged((CORPORA / "tiny.mrg").read_text()[:200].rpartition("\n")[0]), st.integers(0, 2))
def test_treebanks(text, kind):
    train = [
        derpp.train_pcfg,
        derpp.train_collins,
        lambda t: derpp.train_latent(t, derpp.LatentOptions(1)),
    ]
    with suppress(DerppError):
        model = train[kind]([found.tree for found in parse_brackets(text.split("\n"))])
        assert Parser(model).parse("The cat slept .").tokens == ("The", "cat", "slept", ".")


def mutated(value, draw):
    if isinstance(value, dict | list) and value and draw.random() < 0.93:
        key = draw.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value[key] = mutated(value[key], draw)
        return value
    if isinstance(value, bytes) and value and draw.random() < 0.9:
        at = draw.randrange(len(value))
        return value[:at] + bytes([draw.choice([0, 1, 5, 127, 255])]) + value[at + 1 :]
    return draw.choice([None, 0, -1, 2**40, 0.5, "", "pcfg", b"", [], {}, [[1]]])


@pytest.mark.parametrize(
    "kind", ["pcfg", "collins", "decomposed", "latent", "sparse", "induced", "taggers"]
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_model_files_with_a_good_checksum(kind):
    data, draw, refused = (DATA / f"model-1-{kind}.derpp").read_bytes(), random.Random(0), 0
    content = zlib.decompress(data[44:])
    for _ in range(120):
        body = zlib.compress(msgpack.packb(mutated(msgpack.unpackb(content), draw)), 0)
        try:
            model = modelfile.decode(data[:12] + hashlib.sha256(body).digest() + body, "model")
            Parser(model, close_cells=kind == "taggers").parse("we eat the dog .")
        except DerppError:
            refused += 1
    assert 20 < refused < 120


@given(st.binary(max_size=80))
def test_cache_nodes_with_a_good_checksum(data):
    with pytest.raises(DerppError):
        decode(seal(data))


@pytest.mark.parametrize("model", ["tiny", "collins"])
def test_cached_layers_with_a_good_checksum(model, request):
    parser, draw, refused = Parser(request.getfixturevalue(model), memory=0), random.Random(0), 0
    trees = parser._backends.trees
    found, engine = parser.state("The dog chased")._prefix(trees).derivative, trees.reuse.engine
    data, more = found.layers[-1].tobytes(), parser.state("The dog chased a cat")._prefix(trees)
    for _ in range(300):
        at = draw.randrange(len(data))
        layer = owned(np.frombuffer(data[:at] + draw.randbytes(1) + data[at + 1 :], np.uint32))
        try:
            engine.check(Run.of(layer), found.words)
        except ValueError:
            refused += 1
        else:
            engine.derive(found.first(2).continued(found.words, [layer]), more.derivative.words, 0)
    assert refused > 10


def test_every_line_of_messy_text_gets_one_record_that_nltk_reads(cli, write):
    draw = random.Random(0)
    bits = [
        *(CORPORA / "sample.txt").read_text().split(),
        *'()[]{}<>&\\/"“”’…—*#@=\t\x0b\x0c\x1c\x00\x85',
    ]
    bits += [
        "f(x)",
        ":-)",
        "http://a.b/(c)",
        "👨‍🔧",
        "短扒",
        "עִבְרִית",
        "\u2028",
        "\u00a0",
        "\u200b",
        "\x1b[1m",
        "-LRB-",
    ]
    lines = [
        "".join(
            draw.choice(bits) + draw.choice([" ", " ", ""])
            for _ in range(draw.choice([0, 3, 8, 15, 400 * (n % 500 == 0)]))
        )
        for n in range(5000)
    ]
    ran = cli(
        "parse", write("messy", "\n".join(lines) + "\n"), "--input", "lines", "--format", "jsonl"
    )
    records = [json.loads(line) for line in ran.out.splitlines()]
    assert [record["id"] for record in records] == list(range(5000))
    for line, record in zip(lines, records, strict=True):
        assert [line[start:end] for start, end in record["offsets"]] == record["tokens"]
        if record["status"] not in ("empty", "too_long"):
            assert len(nltk.Tree.fromstring(record["tree"]).leaves()) == len(record["tokens"])

import hashlib
import math
import zlib

import msgpack
import pytest
from pytest import approx

from derpp import DerppError, Parser, load, save
from tests.support.places import DATA


def test_a_model_file_keeps_everything(tiny, tmp_path):
    save(tiny, tmp_path / "m.derpp")
    loaded = load(tmp_path / "m.derpp")
    assert (loaded.rules, loaded.labels, loaded.trained) == (tiny.rules, tiny.labels, True)


def test_a_model_file_of_format_1_opens():
    result = Parser(load(DATA / "model-1-pcfg.derpp")).parse("The gnu slept.")
    assert str(result.tree) == "(ROOT (S (NP (DT The) (NN gnu)) (VP (VBD slept)) (. .)))"


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:20], "cut short"),
        (lambda data: data[:-1], "checksum"),
        (lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:], "checksum"),
        (lambda data: data[:8] + b"\x63" + data[9:], "format 99 .* upgrade"),
        (lambda data: b"", "not a derpp model"),
    ],
)
def test_a_damaged_model_file_is_refused(write, damage, cause):
    with pytest.raises(DerppError, match=f"m.derpp: .*{cause}"):
        load(write("m.derpp", damage((DATA / "model-1-pcfg.derpp").read_bytes())))


@pytest.mark.parametrize("column", ["lhs", "length", "rhs"])
def test_an_index_out_of_range_is_refused_though_the_checksum_holds(write, column):
    data = (DATA / "model-1-pcfg.derpp").read_bytes()
    content = msgpack.unpackb(zlib.decompress(data[44:]))
    content["rules"][column] = b"\xff\xff\xff\x0f" + content["rules"][column][4:]
    body = zlib.compress(msgpack.packb(content))
    with pytest.raises(DerppError, match="malformed"):
        load(write("m.derpp", data[:12] + hashlib.sha256(body).digest() + body))


def test_bitpar_counts_become_probabilities(write):
    write("g.lex", "fish\tN 3\tV 1\nswim\tV 1\n")
    result = Parser(load(write("g.rules", "3 S N V\n1 S V\n"))).parse(["fish", "swim"])
    assert math.exp(result.logprob) == approx(0.75 * 0.5)


def test_bitpar_needs_its_lexicon(write):
    with pytest.raises(DerppError, match=r"g\.lex, is not beside it"):
        load(write("g.rules", "1 S N\n"))


@pytest.mark.parametrize("name", ["g.pcfg", "g.pcfg.gz", "g.rules", "g.derpp"])
def test_every_notation_keeps_the_scores(sushi, tmp_path, name):
    save(sushi, tmp_path / name)
    result = Parser(load(tmp_path / name)).parse("we eat with gusto")
    assert math.exp(result.logprob) == approx(0.3 * 0.3 * 0.1 * 0.7 * 0.1)


def test_a_mistyped_name_lists_the_bundled_models():
    with pytest.raises(
        DerppError, match=r"no such file or bundled model \(chinese, .*english.*, spanish\)"
    ):
        load("englsh")

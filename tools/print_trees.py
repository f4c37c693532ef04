"""Print some trees with their exact scores, which every processor must give alike."""

import sys
from pathlib import Path

import derpp
from derpp.jit.kernels import products

CORPORA = Path(__file__).parents[1] / "corpora"

print(f"multiplying with {products()}", file=sys.stderr)
sentences = derpp.sentences((CORPORA / "sample.txt").read_text("utf-8"))
sentences += [tree.leaves() for tree in derpp.read_trees(CORPORA / "tiny.mrg")]
for name in "english-neural-2", "english-neural", "english":
    for result in derpp.Parser(derpp.load(name)).parse_stream(sentences):
        print(name, result.logprob, result.score, ascii(result.brackets))

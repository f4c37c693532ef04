"""`derpp surprisal` on one core, alone and with each further measure: its start, speed and memory."""

import argparse
import tempfile
from pathlib import Path

from timing import read_tokens, run

MEASURES = ("", "syntactic,lexical", "entropy_reduction", "depth,nodes", "all")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("tokens", type=Path)
    options.add_argument("--sentences", type=int, default=100)
    options.add_argument("--measures", nargs="+", default=MEASURES)
    given = options.parse_args()
    sentences = read_tokens(given.tokens)[: given.sentences]
    with tempfile.TemporaryDirectory() as folder:
        one, many = Path(folder, "one"), Path(folder, "many")
        one.write_text(sentences[0][0], "utf-8")
        many.write_text("\n".join(map(" ".join, sentences)), "utf-8")
        for measures in given.measures:
            command = "surprisal", "-g", given.grammar, "--input", "tokens", "--jobs", 1
            ready, whole = (run(*command, "--measures", measures, file) for file in (one, many))
            rate = sum(map(len, sentences)) / (whole.seconds - ready.seconds)
            print(
                f"{measures or 'surprisal alone'}: ready in {ready.seconds:.1f} s,"
                f" {rate:,.0f} words a second, {whole.megabytes:,.0f} MB"
            )


if __name__ == "__main__":
    main()

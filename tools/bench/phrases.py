"""What `--format phrases` adds to the time of `derpp parse`."""

import argparse
import tempfile
from pathlib import Path

from timing import best_seconds, run


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("text", type=Path, help="raw sentences, one a line")
    options.add_argument("--grammar", default="english-neural-2")
    options.add_argument("--jobs", type=int, default=1)
    options.add_argument("--rounds", type=int, default=5)
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        one = Path(folder, "one")
        one.write_text("Birds fly.\n")
        parse = "parse", "-g", given.grammar, "--input", "lines", "--no-cache", "--jobs", given.jobs
        ways = {
            "start-up": [one],
            "trees": [given.text],
            "phrases": [given.text, "--format", "phrases"],
        }
        jobs = {name: lambda more=more: run(*parse, *more) for name, more in ways.items()}
        start, trees, phrases = best_seconds(jobs, given.rounds).values()
    print(f"start-up {start:.2f} s, trees {trees:.2f} s, phrases {phrases:.2f} s")
    print(
        f"phrases add {phrases / trees - 1:.1%}; start-up apart, {(phrases - trees) / (trees - start):.1%}"
    )


if __name__ == "__main__":
    main()

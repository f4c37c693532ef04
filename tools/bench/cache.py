"""What the cache costs and saves on one core, against no reuse at all."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

from timing import read_tokens, run

import derpp

Sentences = list[list[str]]


class Bench:
    def __init__(self, grammar: str, folder: Path) -> None:
        self.grammar, self.folder, self.cache = grammar, folder, folder / "cache"
        self.common = "-g", grammar, "--input", "tokens", "--jobs", 1

    def file(self, name: str, sentences: Sentences) -> Path:
        (self.folder / name).write_text("".join(" ".join(s) + "\n" for s in sentences), "utf-8")
        return self.folder / name

    def fill(self, *command: object) -> None:
        """Empty the cache, and let another process run a command on it."""
        shutil.rmtree(self.cache, ignore_errors=True)
        if command:
            run(*command, *self.common, "--cache", self.cache)

    def in_turns(self, title: str, sentences: Sentences) -> None:
        """In this process, without start-up. The parsers take turns, which evens out busy spells."""
        grammar, seconds = derpp.load(self.grammar), [0.0, 0.0]
        with derpp.Parser(grammar, self.cache) as cached:
            parsers = derpp.Parser(grammar, memory=0), cached
            for parser in parsers:
                parser.state(sentences[0][-1:]).best()
            for at in range(0, len(sentences), 100):
                for which, parser in enumerate(parsers):
                    start = time.perf_counter()
                    for words in sentences[at : at + 100]:
                        _ = parser.parse(words).brackets
                    seconds[which] += time.perf_counter() - start
        size = (self.cache / "data.mdb").stat().st_size / len(sentences) / 1000
        print(f"{title}: {seconds[0] / seconds[1]:.2f} times as fast; {size:.1f} KB a sentence")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("tokens", type=Path, help="distinct sentences of prose")
    options.add_argument("--pairs", type=Path, help="minimal pairs, as tokens")
    given = options.parse_args()
    prose = read_tokens(given.tokens)
    prefixes = [words[:-1] for words in prose if len(words) > 25][:100]
    endings = list(dict.fromkeys(w for words in prose for w in words if w.isalpha()))[:50]
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(given.grammar, Path(folder))
        bench.in_turns("prose, cold", prose)
        parse = "parse", *bench.common, bench.file("prose", prose)
        plain, again = run(*parse, "--no-cache"), run(*parse, "--cache", bench.cache)
        print(f"prose again, whole commands: {plain.seconds / again.seconds:.2f} times as fast")
        if given.pairs:
            bench.fill()
            bench.in_turns("minimal pairs, cold", read_tokens(given.pairs))
        for count in 1, 5, 20, 50:
            bench.fill("warm", "--prefixes", bench.file("prefixes", prefixes))
            sentences = [[*prefix, ending] for prefix in prefixes for ending in endings[:count]]
            bench.in_turns(f"warmed prefixes, {count} endings", sentences)


if __name__ == "__main__":
    main()

"""What the cache costs and saves on one core, against no reuse at all."""

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from timing import read_tokens, run

import derpp

Sentences = list[list[str]]


class Bench:
    def __init__(self, grammar: str, folder: Path, rounds: int) -> None:
        self.grammar, self.folder, self.cache = grammar, folder, folder / "cache"
        self.common = "-g", grammar, "--input", "tokens", "--jobs", 1
        self.rounds = rounds

    def file(self, name: str, sentences: Sentences) -> Path:
        (self.folder / name).write_text("".join(" ".join(s) + "\n" for s in sentences), "utf-8")
        return self.folder / name

    def compare(self, title: str, sentences: Sentences, prepare: Callable[[], object]) -> None:
        """Whole commands, start-up included. `prepare` sets the cache up before each."""
        path, plain, cached = self.file("input", sentences), [], []
        for _ in range(self.rounds):
            plain.append(run("parse", *self.common, "--no-cache", path).seconds)
            shutil.rmtree(self.cache, ignore_errors=True)
            prepare()
            cached.append(run("parse", *self.common, "--cache", self.cache, path).seconds)
        size = (self.cache / "data.mdb").stat().st_size / len(sentences) / 1000
        print(
            f"{title}: {len(sentences):,} sentences, {min(plain):.2f} s without and {min(cached):.2f}"
            f" with, {min(plain) / min(cached):.2f} times as fast; {size:.1f} KB a sentence"
        )

    def warmed_states(self, prefixes: Sentences, endings: list[str]) -> None:
        """In one process, each prefix once, so that every layer is read from the disk."""
        grammar, sentences = derpp.load(self.grammar), [[*p, endings[0]] for p in prefixes]
        with derpp.Parser(grammar, self.cache, memory=0) as cached:
            plain, times = derpp.Parser(grammar, memory=0), []
            for parser in plain, cached:
                parser.parse(endings)
                start = time.perf_counter()
                list(parser.parse_stream(sentences))
                times.append(time.perf_counter() - start)
        print(
            f"warmed prefixes, 1 ending, without start-up: {times[0] / times[1]:.2f} times as fast"
        )


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("tokens", type=Path, help="distinct sentences of prose")
    options.add_argument("--pairs", type=Path, help="minimal pairs, as tokens")
    options.add_argument("--rounds", type=int, default=1)
    given = options.parse_args()
    prose = read_tokens(given.tokens)
    prefixes = [words[:-1] for words in prose if len(words) > 25][:100]
    endings = list(dict.fromkeys(w for words in prose for w in words if w.isalpha()))[:50]
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(given.grammar, Path(folder), given.rounds)
        cache = *bench.common, "--cache", bench.cache
        corpus, starts = bench.file("prose", prose), bench.file("prefixes", prefixes)
        bench.compare("prose, cold", prose, lambda: None)
        bench.compare("prose again", prose, lambda: run("parse", *cache, corpus))
        if given.pairs:
            bench.compare("minimal pairs, cold", read_tokens(given.pairs), lambda: None)
        for count in 5, 50:
            bench.compare(
                f"warmed prefixes, {count} endings",
                [[*prefix, ending] for prefix in prefixes for ending in endings[:count]],
                lambda: run("warm", *cache, "--prefixes", starts),
            )
        bench.warmed_states(prefixes, ["."])


if __name__ == "__main__":
    main()

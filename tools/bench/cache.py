"""What the cache costs and saves on one core, against no reuse at all."""

import argparse
import shutil
import tempfile
from pathlib import Path

from timing import in_turns, read_tokens, run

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

    def compare(self, title: str, sentences: Sentences) -> None:
        """In this process, without start-up."""
        grammar = derpp.load(self.grammar)
        with derpp.Parser(grammar, self.cache) as cached:
            parsers = {"plain": derpp.Parser(grammar, memory=0), "cached": cached}
            jobs = {
                name: lambda s, p=parser: p.parse(s).brackets for name, parser in parsers.items()
            }
            seconds, _ = in_turns(jobs, sentences)
        size = (self.cache / "data.mdb").stat().st_size / len(sentences) / 1000
        print(
            f"{title}: {seconds['plain'] / seconds['cached']:.2f} times as fast; {size:.1f} KB a sentence"
        )


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("tokens", type=Path, help="distinct sentences of prose")
    options.add_argument("--pairs", type=Path, help="minimal pairs, as tokens")
    options.add_argument("--endings", type=int, nargs="*", default=[1, 5, 20, 50])
    given = options.parse_args()
    prose = read_tokens(given.tokens)
    prefixes = [words[:-1] for words in prose if len(words) > 25][:100]
    endings = list(dict.fromkeys(w for words in prose for w in words if w.isalpha()))[:50]
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(given.grammar, Path(folder))
        bench.compare("prose, cold", prose)
        parse = "parse", *bench.common, bench.file("prose", prose)
        plain, again = run(*parse, "--no-cache"), run(*parse, "--cache", bench.cache)
        print(f"prose again, whole commands: {plain.seconds / again.seconds:.2f} times as fast")
        if given.pairs:
            bench.fill()
            bench.compare("minimal pairs, cold", read_tokens(given.pairs))
        for count in given.endings:
            bench.fill("warm", "--prefixes", bench.file("prefixes", prefixes))
            sentences = [[*prefix, ending] for prefix in prefixes for ending in endings[:count]]
            bench.compare(f"warmed prefixes, {count} endings", sentences)


if __name__ == "__main__":
    main()

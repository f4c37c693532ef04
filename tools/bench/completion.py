"""Completion on one core: keystrokes beside derived words, a new process's first answers, and memory."""

import argparse
import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import DERPP, best_seconds

import derpp
from derpp.reuse.layers import Lifetime
from derpp.text.tokenise import tokenise
from derpp.text.typed import last_sentence
from derpp.trees.linearised import unescape
from derpp.trees.treebank import tagged_words

SHORT = 100  # characters; the run for memory types no longer sentence, to end sooner
CLITICS = ("'s", "'m", "'d", "'ll", "'re", "'ve", "n't")
PARTIAL = (
    "import derpp, sys; derpp.Parser(derpp.load(sys.argv[1]), *sys.argv[2:]).state('the').partial()"
)


def texts_in(treebank: Path) -> Iterator[str]:
    """A treebank's sentences, with no space before a clitic or a closing sign."""
    for tree in derpp.read_trees(treebank):
        words = [unescape(word) for word, _ in tagged_words(tree)]
        spaced = (" " * (word not in (*CLITICS, *".,;:!?)%")) + word for word in words)
        yield "".join(spaced).strip()


def milliseconds(work: Callable[..., object], *arguments: object) -> tuple[float, object]:
    start, found = time.process_time(), work(*arguments)
    return 1e3 * (time.process_time() - start), found


def keystrokes(parser: derpp.Parser, texts: list[str]) -> None:
    """Each text is typed, and then derived word by word, so that a busy spell slows both alike."""
    sums, times = parser._backends.sums, {"keystroke": [], "word, sums": [], "word, best trees": []}
    saved = 0
    for number, text in enumerate([texts[-1], *texts]):
        if number == 1:  # the first only loads the kernels
            times, saved = {name: [] for name in times}, 0
        found = [milliseconds(parser.complete, text[:end], 3) for end in range(len(text) + 1)]
        times["keystroke"] += [taken for taken, _ in found[1:]]
        saved += len(text) - keys_needed(text, [completion for _, completion in found])
        state, summed = parser.start(), sums.start
        sentence = tokenise(text, language=parser.language)
        for encoded in sums.encode(sentence):
            taken, summed = milliseconds(sums.derive, summed, [encoded], Lifetime.OWNED)
            times["word, sums"].append(taken)
        for token in sentence.tokens:
            taken, state = milliseconds(state.derive, token)
            times["word, best trees"].append(taken)
    for name, each in times.items():
        median, high = np.percentile(each, [50, 99])
        print(
            f"{name}: {len(each):,}; in ms, mean {np.mean(each):.2f}, median {median:.2f}, "
            f"99th percentile {high:.2f}, at most {max(each):.1f}"
        )
    print(f"the top three save {saved / sum(map(len, texts)):.1%} of the keystrokes")


def stalls(parser: derpp.Parser, texts: list[str]) -> None:
    """The slowest keystroke after a new parser's first, by how long its sentence has grown."""
    typed, found = " ".join(texts)[:20_000], []
    for end in range(len(typed)):
        taken, _ = milliseconds(parser.complete, typed[:end], 3)
        sentence, _ = last_sentence(typed[:end], parser.language, len(typed))
        found.append((len(sentence.tokens), taken))
    for longest in 20, 40, 60, 80, max(found)[0]:
        slowest = max(taken for words, taken in found[1:] if words <= longest)
        print(f"up to word {longest} of a sentence, the slowest keystroke takes {slowest:.0f} ms")
    print(f"{sum(taken > 30 for _, taken in found[1:])} of {len(found):,} take over 30 ms")


def keys_needed(text: str, completions: list[derpp.Completion]) -> int:
    """A typist takes the wanted word as soon as it is offered, with one key that adds no space."""
    ends = {end for _, end in tokenise(text).offsets}
    at = keys = 0
    while at < len(text):
        start, candidates = completions[at].start, completions[at].candidates
        reached = {start + len(word) for word, _ in candidates if text.startswith(word, start)}
        at, keys = max([at + 1, *(reached & ends)]), keys + 1
    return keys


def memory(parser: derpp.Parser, texts: list[str], count: int) -> None:
    typed = (text[: end + 1] for text in cycle(texts) for end in range(len(text)))
    for fifth in range(1, 6):
        for text in islice(typed, count // 5):
            parser.complete(text)
        gc.collect()
        resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
        print(f"after {fifth * count // 5:,} keystrokes: {resident / 1e6:.0f} MB")


def first_answers(model: str, rounds: int) -> None:
    def job(*command: str) -> Callable[[], object]:
        threads = {"OPENBLAS_NUM_THREADS": "1"}  # as the commands set for themselves
        return lambda: subprocess.run(
            command, input=b"the\n", capture_output=True, check=True, env=os.environ | threads
        )

    with TemporaryDirectory() as cache:
        start = time.perf_counter()
        job(*DERPP, "warm", "-g", model, "--cache", cache)()
        size = sum(file.stat().st_size for file in Path(cache).rglob("*"))
        print(f"warm: {time.perf_counter() - start:.1f} s, {size / 1e6:.0f} MB")
        jobs = {
            "next": job(*DERPP, "next", "-g", model, "the"),
            "next, warmed": job(*DERPP, "next", "-g", model, "--cache", cache, "the"),
            "complete, warmed": job(*DERPP, "complete", "-g", model, "--cache", cache),
            "partial(), warmed": job(sys.executable, "-c", PARTIAL, model, cache),
        }
        seconds = best_seconds(jobs, rounds)
    for name, taken in seconds.items():
        print(f"{name}: {taken:.2f} s ({taken / seconds['next']:.2f} of next)")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("treebank", type=Path, help="whose sentences are typed")
    options.add_argument("-g", "--grammar", default="english-large")
    options.add_argument("--sentences", type=int, default=60, help="that are timed")
    options.add_argument("--keystrokes", type=int, default=100_000, help="for memory")
    options.add_argument("--rounds", type=int, default=3, help="of new processes")
    options.add_argument("--stalls", action="store_true", help="find the slowest keystroke")
    given = options.parse_args()
    texts, model = [*texts_in(given.treebank)], derpp.load(given.grammar)
    if given.stalls:
        stalls(derpp.Parser(model), texts)
    if given.keystrokes:
        memory(
            derpp.Parser(model), [text for text in texts if len(text) <= SHORT], given.keystrokes
        )
    if given.sentences:
        step = max(len(texts) // given.sentences, 1)
        keystrokes(derpp.Parser(model, memory=0), texts[::step][: given.sentences])
    if given.rounds:
        first_answers(given.grammar, given.rounds)


if __name__ == "__main__":
    main()

"""The neural parser on one core, beside an earlier release: on raw text, and with compiling.

RELEASE is a checkout of that release. TEXT is raw prose with a paragraph a line. Kernels are compiled
for AVX2, for AVX-VNNI and for this processor, as far as it has their instructions.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from itertools import islice
from pathlib import Path

from llvmlite.binding import get_host_cpu_features
from timing import best_seconds, run

import derpp
from derpp.files.reading import read_lines

AVX2 = "+64bit,+avx,+avx2,+bmi,+bmi2,+cmov,+cx16,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sse4.2"
TARGETS = {
    "avx2": {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": AVX2},
    "avxvnni": {"NUMBA_CPU_NAME": "alderlake", "NUMBA_CPU_FEATURES": f"{AVX2},+avxvnni"},
    "avx512vnni": {},
}


def first_tree(versions: dict, first: Path, rounds: int) -> None:
    """Each version's default model, with nothing compiled before."""

    def job(environment):
        def parse() -> None:
            with tempfile.TemporaryDirectory() as kernels:
                run("parse", first, **environment, NUMBA_CACHE_DIR=kernels)

        return parse

    now, then = best_seconds({name: job(one) for name, one in versions.items()}, rounds).values()
    print(f"  first tree with compiling: {now:.1f} s, and {then:.1f} s; {then / now:.2f} times")


def raw_text(versions: dict, first: Path, text: Path, rounds: int) -> None:
    def job(path, environment):
        return lambda: run("parse", "-g", "english-neural", "--jobs", 1, path, **environment)

    jobs = {
        (name, path): job(path, one) for path in (first, text) for name, one in versions.items()
    }
    start, its_start, now, then = best_seconds(jobs, rounds).values()
    rate, apart = (
        len(text.read_text("utf-8").split()) / (now - start),
        (then - its_start) / (now - start),
    )
    print(
        f"  raw text: {then / now:.2f} times; start-up apart {apart:.2f}, {rate:,.0f} words a second"
    )


def same_trees(versions: dict, tokens: Path) -> None:
    def records(environment):
        flags = "-g", "english-neural", "--input", "tokens", "--format", "jsonl"
        run("parse", *flags, tokens, "-o", output := tokens.with_name("out"), **environment)
        found = map(json.loads, output.read_text("utf-8").splitlines())
        return [(one["tree"], one["logprob"], one.get("score")) for one in found]

    now, then = map(records, versions.values())
    same = sum(one == other for one, other in zip(now, then, strict=True))
    print(f"  the same tree and scores for {same:,} of {len(now):,} sentences of tokens")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("release", type=Path)
    options.add_argument("text", type=Path)
    options.add_argument("--lines", type=int, default=4000)
    options.add_argument("--rounds", type=int, default=3)
    options.add_argument("--targets", nargs="+", choices=TARGETS, default=[*TARGETS])
    given = options.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    lines = [line.strip() for line in islice(read_lines(given.text, None), given.lines)]
    words = (" ".join(one.tokens) for one in derpp.sentences("\n".join(lines[: len(lines) // 4])))
    with tempfile.TemporaryDirectory() as folder:
        first, text, tokens = (Path(folder, name) for name in ("first", "text", "tokens"))
        for path, content in (first, lines[:1]), (text, lines), (tokens, words):
            path.write_text("\n".join(content), "utf-8")
        for target in filter(get_host_cpu_features().get, given.targets):
            chosen = TARGETS[target]
            versions = {"now": chosen, "then": chosen | {"PYTHONPATH": str(given.release)}}
            products = [sys.executable, Path(__file__).with_name("products.py")]
            subprocess.run(products, env=os.environ | chosen, check=True)
            same_trees(versions, tokens)
            raw_text(versions, first, text, given.rounds)
            first_tree(versions, first, given.rounds)


if __name__ == "__main__":
    main()

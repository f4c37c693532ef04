"""The server over loopback: keystrokes in Chromium, requests beside the command, queries and memory.

TEXTS are raw prose with a paragraph a line, and should have a million words in all.
"""

import argparse
import http.client
import json
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import accumulate, chain, cycle, islice
from pathlib import Path
from statistics import median
from urllib.parse import urlencode, urlsplit

import numpy as np
from playwright.sync_api import sync_playwright
from timing import DERPP, run

from derpp.files.reading import read_lines

PATTERNS = (
    "NP < PP",
    "__",
    "VP < (/^VB/=verb $+ (NP $+ NP))",
    "S << (SBAR << (NP=a !< DT))",
    "{upos:VERB}=verb >obj {}=object",
    "{}=verb >nsubj:pass {}=patient ?>obl:agent {}=agent",
    "{word:/.*ing/} >> {lemma:be}",
)
# Notes the milliseconds from each key to the frame after the one that shows its drawings.
TIMER = """() => {
    let pressed = null;
    window.times = [];
    addEventListener("keydown", (event) => (pressed = event.timeStamp), true);
    new MutationObserver(() => {
        const since = pressed;
        requestAnimationFrame(() => setTimeout(() => times.push(performance.now() - since)));
    }).observe(document.getElementById("tree"), { childList: true });
}"""


class Server:
    def __init__(self, process: subprocess.Popen) -> None:
        self.pid, self.address = process.pid, process.stdout.readline().decode().strip()
        self._own = threading.local()

    def ask(self, path: str, **fields: object) -> bytes:
        if not hasattr(self._own, "connection"):
            self._own.connection = http.client.HTTPConnection(urlsplit(self.address).netloc)
        self._own.connection.request(
            "POST" if fields else "GET", path, (fields and json.dumps(fields)) or None
        )
        body = (reply := self._own.connection.getresponse()).read()
        assert reply.status == 200, body
        return body

    def parse(self, text: str) -> bytes:
        return self.ask("/api/parse", text=text)


@contextmanager
def started(*arguments: object) -> Iterator[Server]:
    command = [*DERPP, "serve", "--port", "0", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield Server(process)
        finally:
            process.send_signal(signal.SIGINT)


def seconds(work, *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def keys(lines: list[str], _: Path) -> None:
    typed = [line for line in lines if line.isascii() and 150 < len(line) < 300][:4]
    with started() as server, sync_playwright() as playwright, ThreadPoolExecutor() as pool:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(server.address)
        page.keyboard.type("It is")
        page.locator("#candidates button").first.wait_for(timeout=300_000)
        page.evaluate(TIMER)
        for title, texts in ("alone", typed[:3]), ("beside a large request", typed[3:]):
            large = (
                None
                if title == "alone"
                else pool.submit(server.parse, "\n".join(lines)[:7_000_000])
            )
            times = []
            for text in texts:
                page.locator("#text").fill("A")
                page.wait_for_timeout(300)
                page.evaluate("times.length = 0")
                page.keyboard.type(text, delay=100)
                times += page.evaluate("times")
            assert not (large and large.done())
            middle, high = np.percentile(times, [50, 95])
            print(
                f"{len(times)} keys, {title}: median {middle:.0f} ms, 95th percentile {high:.0f} ms"
            )


def speed(lines: list[str], folder: Path) -> None:
    """Each round has a new server, which has answered one line, as the command's start-up is taken off."""
    first, path, some = folder / "first.txt", folder / "text.txt", lines[1:5000]
    first.write_text(lines[0], "utf-8")
    path.write_text(text := "\n".join(some), "utf-8")
    command = "parse", "--format", "jsonl", "--functions", "--dependencies"
    large, many = [], []
    for _ in range(3):
        own = run(*command, path).seconds - run(*command, first).seconds
        with started() as server:
            server.parse(lines[0])
            large.append(own / seconds(server.parse, text))
        with started() as server, ThreadPoolExecutor(16) as pool:
            server.parse(lines[0])
            many.append(own / seconds(lambda server=server: [*pool.map(server.parse, some)]))
    for title, each in ("a large request", large), ("16 clients with a paragraph each", many):
        print(
            f"{title}: {median(each):.2f} of the command's speed ({min(each):.2f} to {max(each):.2f})"
        )


def queries(lines: list[str], folder: Path) -> None:
    totals = accumulate(len(line.split()) for line in lines)
    kept = [line for line, total in zip(lines, totals, strict=True) if total <= 1_000_000]
    (path := folder / "million.txt").write_text("\n".join(kept), "utf-8")
    with started(path) as server:
        start = time.perf_counter()
        while json.loads(server.ask("/api/corpus"))["loading"]:
            time.sleep(0.2)
        print(
            f"{len(' '.join(kept).split()):,} words are loaded in {time.perf_counter() - start:.0f} s"
        )
        asked = [{"kind": "search", "pattern": pattern} for pattern in PATTERNS]
        asked += [asked[4] | {"by": "verb_lemma"}, {"kind": "clauses"}, {"kind": "complexity"}]
        for question in asked:
            print(f"{question}: {seconds(server.ask, f'/api/table?{urlencode(question)}'):.2f} s")


def memory(lines: list[str], _: Path) -> None:
    texts = (f"{line[:80]} {at}" for at, line in enumerate(cycle(lines)))
    with started() as server, ThreadPoolExecutor(8) as pool:
        # Under one model, as each language's would add its own memory.
        def parse(text: str) -> bytes:
            return server.ask("/api/parse", text=text, model="english-neural-2")

        for done in range(10_000, 60_000, 10_000):
            for _ in pool.map(parse, islice(texts, 10_000)):
                pass
            pages = int(Path(f"/proc/{server.pid}/statm").read_text().split()[1])
            print(f"after {done:,} requests: {pages * os.sysconf('SC_PAGESIZE') / 1e6:.0f} MB")


PARTS = {part.__name__: part for part in (keys, speed, queries, memory)}


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("texts", type=Path, nargs="+")
    options.add_argument("--parts", nargs="+", choices=PARTS, default=[*PARTS])
    given = options.parse_args()
    lines = [*filter(str.strip, chain(*map(read_lines, given.texts)))]
    for part in given.parts:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](lines, Path(folder))


if __name__ == "__main__":
    main()

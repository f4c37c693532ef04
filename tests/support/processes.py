"""Commands in processes of their own."""

import random
import subprocess
import sys
import time

DERPP = [sys.executable, "-m", "derpp"]


def start(*arguments, **streams):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([*DERPP, *map(str, arguments)], **pipes | streams)


def messages(stderr):
    """The lines of a command's errors, without the notice of whichever process compiles first."""
    return [line for line in stderr.splitlines() if line and b"for this processor" not in line]


def wait_until(holds, seconds=600):
    """Poll for something that is sure to happen. The deadline only keeps a bug from hanging."""
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)


def meals(count, seed=0, longest=12):
    """Lines for corpora/sushi.pcfg, with many shared prefixes."""
    draw, nouns = random.Random(seed), ["we", "sushi", "tuna", "gusto"]
    dishes = (draw.choices(nouns, k=draw.randint(1, longest)) for _ in range(count))
    return [f"we {draw.choice(['eat', 'like'])} {' with '.join(dish)}" for dish in dishes]

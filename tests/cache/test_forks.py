import multiprocessing
import sys
import threading

import pytest

from derpp import Parser
from derpp.cache import disk, maintenance
from tests.support.processes import meals

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]
inherited = []


def reused(line):
    return inherited[0].parse(line).reused


@pytest.fixture
def parser(sushi, tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "_DELAY", 3600)  # so that no timer does what a test is about
    with Parser(sushi, tmp_path) as parser:
        inherited[:] = [parser]
        yield parser


def pool(size=1):
    return multiprocessing.get_context("fork").Pool(size)


def test_a_forked_child_shares_its_parents_cache(parser):
    list(parser.parse_stream(["we eat"]))
    with pool() as workers:
        assert workers.apply(parser.parse, ["we eat"]).reused == 2


@pytest.mark.parametrize("tier", ["disk", "memory"])
def test_a_child_goes_on_though_a_thread_held_a_lock_at_the_fork(parser, tier):
    lock = getattr(parser._backends.tiers, tier)._lock
    parser.state("we eat")
    holding, forked = threading.Event(), threading.Event()

    def hold():
        with lock:
            holding.set()
            forked.wait()

    threading.Thread(target=hold).start()
    holding.wait()
    with pool() as workers:
        forked.set()
        assert workers.apply_async(reused, ["we eat sushi"]).get(timeout=600) == 2


def test_workers_that_are_closed_and_joined_leave_their_results(parser, tmp_path):
    lines, workers = sorted(set(meals(40))), pool(2)
    workers.map(reused, lines)
    workers.close()
    workers.join()
    assert maintenance.stats(tmp_path).results == len(lines)

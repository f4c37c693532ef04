"""On real worker processes, on the loopback interface."""

import os
import signal
import threading
import warnings

import distributed
import pytest

from derpp import DerppError, Parser, Sentence
from derpp.cache import maintenance
from derpp.corpus import cluster as clusters
from derpp.corpus.cluster import local_cluster, parse_on_cluster, route, run_on_cluster
from tests.support.places import SUSHI
from tests.support.processes import meals, messages, start, wait_until


def test_a_worker_killed_mid_run_loses_and_repeats_nothing(sushi, tmp_path):
    lines, results, killed = meals(2500), [], threading.Event()

    def source():
        """The last sentences wait for the kill, so the run cannot be over by then."""
        yield from lines[:1500]
        killed.wait()
        yield from lines[1500:]

    with local_cluster(2) as cluster, distributed.Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        for result in parse_on_cluster(sushi, source(), cluster.scheduler_address, cache=tmp_path):
            results.append(result)
            if len(results) == 300:
                os.kill(victim, signal.SIGKILL)
                killed.set()
    assert results == list(Parser(sushi).parse_stream(lines))
    assert results[-1].phrases() == Parser(sushi).parse(lines[-1]).phrases() != []
    assert maintenance.stats(tmp_path).results > 0
    assert maintenance.verify(tmp_path) == []


@pytest.mark.parametrize(
    "run",
    [parse_on_cluster, lambda model, items, at: run_on_cluster(print, items, model, at)],
    ids=["stream", "parts"],
)
def test_a_scheduler_that_is_lost_mid_run_is_named_in_an_error(sushi, monkeypatch, run):
    monkeypatch.setattr(clusters, "_PATIENCE", 3)
    monkeypatch.setattr(clusters, "_WATCH", 0.05)
    with local_cluster(1) as cluster:
        address = cluster.scheduler_address

        def source():
            cluster.close()
            yield "we eat"

        with pytest.raises(DerppError, match=f"{address}.* the cluster failed"):
            list(run(sushi, source(), address))


def test_a_local_scheduler_prints_what_threads_do(cli):
    job = "parse", "-g", SUSHI, "--input", "lines", "--format", "jsonl", "--no-cache", "--jobs", 2
    text = "\n".join([*meals(700), "", "eat"])
    out, err = start(*job, "--scheduler", "local").communicate(text.encode())
    assert out.decode() == cli(*job, stdin=text).out
    assert len(messages(err)) == 1


def test_paused_workers_are_reported(sushi, monkeypatch):
    def become(status):
        return lambda dask_worker: setattr(dask_worker, "status", distributed.Status[status])

    def heard(message, *_, **__):
        said.append(str(message))
        client.run(become("running"))

    said = []
    monkeypatch.setattr(clusters, "_WATCH", 0.05)
    with local_cluster(1) as cluster, distributed.Client(cluster) as client:

        def source():
            client.run(become("paused"))
            yield "we eat"

        with warnings.catch_warnings(action="always"):
            warnings.showwarning = heard
            [result] = parse_on_cluster(sushi, source(), cluster.scheduler_address)
    assert result.status == "ok" and sum("paused workers" in line for line in said) == 1


def test_shared_prefixes_meet_and_only_a_lost_workers_routes_move():
    sentences = [Sentence((str(n), "b", "c")) for n in range(300)]
    before = [route(sentence, ("x", "y", "z")) for sentence in sentences]
    assert before == [route(s + Sentence(("d",)), ("x", "y", "z")) for s in sentences]
    assert before.count("z") == pytest.approx(100, abs=30)
    after = [route(sentence, ("x", "y")) for sentence in sentences]
    assert all(old in (new, "z") for old, new in zip(before, after, strict=True))


def test_an_address_that_cannot_be_one_is_refused(cli):
    ran = cli("parse", "-g", SUSHI, "--scheduler", "nonsense://", stdin="we eat")
    assert (ran.status, ran.err.count("\n")) == (2, 1)


def test_a_cluster_whose_workers_are_all_dead_says_so(sushi, monkeypatch):
    monkeypatch.setattr(clusters, "_WATCH", 0.05)
    with local_cluster(1) as cluster:

        def source():
            monkeypatch.setattr(clusters, "_PATIENCE", 0.2)
            cluster.scale(0)
            wait_until(lambda: not cluster.scheduler.workers)
            yield "we eat"

        with pytest.raises(DerppError, match="every worker is dead"):
            [*parse_on_cluster(sushi, source(), cluster.scheduler_address)]

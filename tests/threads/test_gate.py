import threading
import tracemalloc
import weakref
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial

import pytest

import derpp
from derpp.jit import memory
from derpp.threads import gate

GB = 1 << 30


def test_long_sentences_take_turns_and_leave_no_arrays_behind(monkeypatch):
    monkeypatch.setattr(gate, "free", lambda advised: 10 * GB)
    door, own = gate.Gate(8, lambda words: GB * words // 1000), threading.local()
    arrays, most = weakref.WeakSet(), []
    trio = threading.Barrier(3)  # there is room for three, and so three must be let in

    def work(item):
        own.arrays = threading.Event()
        arrays.add(own.arrays)
        trio.wait(60)
        most.append(len(arrays))

    with ThreadPoolExecutor(door.jobs) as pool:
        list(pool.map(partial(door.map, work), [[derpp.Sentence("x" * 1000)]] * 12))
        assert (door.jobs, max(most), len(arrays)) == (8, 3, 0)


def test_sentences_are_taken_by_prefix_answered_in_order_and_not_after_closing():
    door, worked = gate.Gate(), []
    sentences = [*map(derpp.Sentence, ["ba", "c", "bb", "a"])]
    assert door.map(lambda one: worked.append("".join(one.tokens)) or one, sentences) == sentences
    assert worked == ["a", "ba", "bb", "c"]
    door.close()
    with pytest.raises(CancelledError):
        door.map(worked.append, sentences)


def test_there_are_no_more_jobs_than_memory_has_room_for(monkeypatch):
    monkeypatch.setattr(gate, "free", lambda advised: 2 * GB)
    assert [gate.Gate(16, lambda _, size=size: size).jobs for size in (GB // 4, 9 * GB)] == [2, 1]


def test_what_the_jobs_share_is_made_before_free_memory_is_measured(monkeypatch):
    shared = []
    monkeypatch.setattr(gate, "free", lambda advised: (1 if shared else 100) * GB)
    assert gate.Gate(16, lambda _: shared.append(1) or 0).jobs == 4


def test_the_estimate_for_minimum_risk_covers_the_memory_that_it_takes():
    parser = derpp.Parser(derpp.load("english"), decode="mbr", memory=0)
    parser.parse(words := ["we", "saw", "a", "cat", "in", "the", "old", "park", "and"])
    tracemalloc.start()
    try:
        assert parser.parse([*words * 8, "left"]).status == "ok"
        taken = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert taken < 1.2 * parser._backends.trees.memory(73)


@pytest.mark.parametrize("method", ["parse", "surprisal", "marginals"])
def test_a_sentence_that_cannot_fit_gets_a_status_and_the_next_goes_on(monkeypatch, sushi, method):
    answer = getattr(derpp.Parser(sushi), method)
    with monkeypatch.context() as patch:
        patch.setattr(memory, "free", lambda: 0)
        patch.setattr(memory, "_STRIDE", 0)
        found = answer("we eat sushi")
    assert (found.status, found.reason) == ("too_long", "3 words need more memory than is free")
    assert answer("we eat sushi").status == "ok"


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/a/b", "a", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/a",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_active_file"),
        ),
    ],
)
def test_a_containers_limit_counts_without_its_page_cache(monkeypatch, write, line, folder, names):
    monkeypatch.setattr(memory, "PROC", write("proc/meminfo", "MemAvailable:  9000 kB").parent)
    assert memory.free() == 9000 * 1024
    monkeypatch.setattr(memory, "CGROUPS", write("groups/memory.max", "max\n").parent)
    write("proc/self/cgroup", line)
    write(f"groups/{folder}/{names[0]}", "5000\n")
    write(f"groups/{folder}/{names[1]}", "3000\n")
    write(f"groups/{folder}/memory.stat", f"anon 2000\n{names[2]} 700\n")
    assert memory.free() == 2700

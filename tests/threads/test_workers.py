import itertools
import queue

import pytest

from derpp.threads.gate import Gate
from derpp.threads.workers import BATCH, on_threads


def each_on_threads(work, items, jobs):
    return itertools.chain.from_iterable(
        on_threads(lambda batch: [*map(work, batch)], items, Gate(jobs))
    )


def test_answers_keep_the_order():
    assert list(each_on_threads(str, range(1000), 3)) == [*map(str, range(1000))]


def test_a_source_that_waits_for_each_answer_is_not_kept_waiting():
    answered = queue.Queue()

    def source():
        yield 0
        for _ in range(4):
            yield answered.get(timeout=600) + 1

    for answer in each_on_threads(abs, source(), 2):
        answered.put(answer)
    assert answer == 4


def test_only_a_bounded_number_of_items_is_read_ahead():
    read = []
    source = (read.append(n) or n for n in itertools.count())
    for answer in itertools.islice(each_on_threads(abs, source, 2), 5000):
        assert len(read) - answer <= 8 * 2 * BATCH


def test_a_source_that_fails_has_its_earlier_items_answered():
    answers = each_on_threads(abs, (1 // n for n in (1, -1, 0)), 2)
    assert [next(answers), next(answers)] == [1, 1]
    with pytest.raises(ZeroDivisionError):
        next(answers)

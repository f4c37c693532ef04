import itertools
import queue

import pytest

from derpp.backends.workers import BATCH, on_threads


def test_answers_keep_the_order_whatever_the_order_of_work():
    assert list(on_threads(str, range(1000), 3, order=lambda n: -n)) == [*map(str, range(1000))]


def test_a_source_that_waits_for_each_answer_is_not_kept_waiting():
    answered = queue.Queue()

    def source():
        yield 0
        for _ in range(4):
            yield answered.get(timeout=600) + 1

    for answer in on_threads(abs, source(), 2, order=abs):
        answered.put(answer)
    assert answer == 4


def test_each_batch_is_worked_on_in_the_given_order():
    batches, worked = [], []

    def together(batch):
        batches.append(batch)
        return []

    list(on_threads(worked.append, range(300), 1, lambda n: -n, together))
    assert worked == [n for batch in batches for n in reversed(batch)]


def test_only_a_bounded_number_of_items_is_read_ahead():
    read = []
    source = (read.append(n) or n for n in itertools.count())
    for answer in itertools.islice(on_threads(abs, source, 2, order=abs), 5000):
        assert len(read) - answer <= 8 * 2 * BATCH


def test_a_source_that_fails_has_its_earlier_items_answered():
    answers = on_threads(abs, (1 // n for n in (1, -1, 0)), 2, order=abs)
    assert [next(answers), next(answers)] == [1, 1]
    with pytest.raises(ZeroDivisionError):
        next(answers)

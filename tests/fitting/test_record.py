"""What a record remembers."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, BrokenBarrierError

import pytest

from bioenergetics_jax.fitting.record import Record, remembered


def test_threads_that_ask_at_once_share_one_answer():
    record, both_inside = Record(None, None, {}, {}), Barrier(2, timeout=0.2)

    @remembered
    def answer(record):
        with pytest.raises(BrokenBarrierError):
            both_inside.wait()
        return [42]

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(answer, [record, record])
    assert first is second
    assert answer(pickle.loads(pickle.dumps(record))) == [42]

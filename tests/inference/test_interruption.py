import _thread
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from bioenergetics_jax.inference.batches import run_chains
from bioenergetics_jax.support.progress import Progress


def test_an_interrupt_that_wakes_no_waiting_thread_still_stops_the_chains():
    """Ctrl-C is like that on Windows, and so is a notebook's stop button."""
    draws, states = 500, [0]

    def step(done, _):
        time.sleep(0.01)
        if done == 5:
            _thread.interrupt_main()
        return done + 1, {"lp": np.zeros(1)}

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    try:
        with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
            run_chains(step, states, [None], draws, pool, Progress(False).bar("", draws))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert states[0] < draws

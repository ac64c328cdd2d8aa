"""The limit on the BLAS's threads, which the whole process shares."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

from aquifit._util import resources


def test_a_thread_that_comes_while_another_restores_leaves_no_limit(monkeypatch):
    blas = ThreadpoolController().select(user_api="blas")
    before = [each.num_threads for each in blas.lib_controllers]
    if len(before) < 2 or min(before) < 2:
        pytest.skip("NumPy and SciPy do not each have a BLAS with several threads")
    last = blas.lib_controllers[-1]
    real = last.set_num_threads
    half_restored, second_in, first_out = (threading.Event() for _ in range(3))

    def pause_once(count):
        if count > 1 and not half_restored.is_set():
            half_restored.set()
            second_in.wait(0.5)  # runs out if the second thread is kept waiting, as it should be
        real(count)

    def second():
        assert half_restored.wait(60)
        with resources.blas_threads(1, 0):
            second_in.set()
            assert first_out.wait(60)

    monkeypatch.setattr(resources, "_blas_libraries", lambda _: blas)
    monkeypatch.setattr(last, "set_num_threads", pause_once)
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        with resources.blas_threads(1, 0):
            pass
        first_out.set()
        other.result()
    assert [each.num_threads for each in blas.lib_controllers] == before

"""The limit on the BLAS's threads, which the whole process shares, and the budget of memory."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

from aquifit._util import resources
from aquifit._util.workers import open_workers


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


@pytest.mark.parametrize("first_out", [0, 1])
def test_the_lower_of_two_limits_holds_and_neither_stays(first_out):
    blas = ThreadpoolController().select(user_api="blas")

    def threads():
        return {each.num_threads for each in blas.lib_controllers}

    with blas.limit(limits=3):
        if threads() != {3}:
            pytest.skip("the BLAS cannot have three threads")
        limits = [resources.blas_threads(count, 10**7) for count in (1, 2)]
        for limit in limits:
            limit.__enter__()
        assert threads() == {1}
        limits[first_out].__exit__(None, None, None)
        assert threads() == {2 - first_out}
        limits[1 - first_out].__exit__(None, None, None)
        assert threads() == {3}


@pytest.mark.parametrize("count", [1, 4])
def test_workers_share_the_memory_budget(count):
    with open_workers([resources.Resources.of(8, "8 GB")], count) as workers:
        found = workers.map(lambda shared: (shared[0].threads, shared[0].memory), [()] * 6)
    assert set(found) == {(1, 8e9 / count)}

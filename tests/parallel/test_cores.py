import os
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info

from hicoab_core.errors import InputError
from hicoab_core.parallel import map_tasks, one_blas_thread
from tests.planning.planned_shop import with_replay
from tests.study import awkward_shop

either_pool = pytest.mark.parametrize("processes", [False, True], ids=["threads", "processes"])


@pytest.fixture(autouse=True)
def two_workers(monkeypatch):
    monkeypatch.setenv("HICOAB_WORKERS", "2")


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@either_pool
def test_results_keep_their_order_and_bits_for_any_number_of_workers(processes, monkeypatch):
    def task(seed):
        time.sleep(0.02 * (seed % 2 == 0))
        matrix = np.random.default_rng(seed).normal(size=(200, 200))
        return np.linalg.eigvalsh(matrix @ matrix.T)

    together = list(map_tasks(task, range(5), processes=processes))
    monkeypatch.setenv("HICOAB_WORKERS", "1")
    np.testing.assert_array_equal(together, list(map_tasks(task, range(5))))


def test_tasks_run_at_the_same_time():
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(map_tasks(lambda _: meeting.wait(), range(2))) == [0, 1]


def test_processes_are_other_processes():
    assert os.getpid() not in map_tasks(lambda _: os.getpid(), range(2), processes=True)


@either_pool
def test_a_task_inside_a_task_starts_no_second_pool(processes):
    def task(_):
        inner = map_tasks(lambda _: (os.getpid(), threading.get_ident()), range(3), processes=True)
        return set(inner) == {(os.getpid(), threading.get_ident())}

    assert all(map_tasks(task, range(2), processes=processes))


@pytest.fixture
def two_blas_threads():
    """As BLAS would start on two cores. The call goes around threadpoolctl's claim on the limit."""
    libraries = ThreadpoolController().select(internal_api="openblas").lib_controllers
    if not libraries:
        pytest.skip("this NumPy does not use OpenBLAS")
    before = [library.num_threads for library in libraries]
    for library in libraries:
        library._real_set_num_threads(2)
    # Some libraries, such as the one inside cvxpy's SCS, are built for one thread only.
    assert 2 in blas_threads()
    yield blas_threads()
    for library, count in zip(libraries, before, strict=True):
        library._real_set_num_threads(count)


def test_blas_has_one_thread_in_a_task(two_blas_threads):
    assert list(map_tasks(lambda _: blas_threads(), range(6))) == [{1}] * 6
    assert blas_threads() == two_blas_threads


def test_blas_is_restored_by_the_last_thread_to_leave(two_blas_threads):
    first, second = one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        other.submit(second.__exit__, None, None, None).result()
    assert blas_threads() == two_blas_threads


@either_pool
def test_an_error_arrives_in_its_turn_with_its_type_and_message(processes):
    def task(number):
        if number == 2:
            raise InputError("Too few periods.")
        return number

    results = map_tasks(task, range(5), processes=processes)
    assert [next(results), next(results)] == [0, 1]
    with pytest.raises(InputError, match=r"^Too few periods\.$"):
        next(results)


@either_pool
@pytest.mark.filterwarnings("error")
def test_dropping_the_results_cancels_the_rest_and_spares_other_callers(processes, tmp_path):
    def leave_mark(number):
        time.sleep(0.02)
        (tmp_path / str(number)).touch()

    def slow_square(number):
        time.sleep(0.05)
        return number**2

    with ThreadPoolExecutor() as callers:
        other = callers.submit(list, map_tasks(slow_square, range(12), processes=processes))
        dropped = map_tasks(leave_mark, range(1000), processes=processes)
        next(dropped)
        del dropped
        assert other.result() == [number**2 for number in range(12)]
    marks = len(list(tmp_path.iterdir()))
    time.sleep(0.2)
    assert len(list(tmp_path.iterdir())) == marks < 1000


@pytest.mark.slow
def test_a_process_that_dies_fails_its_caller_and_no_later_one():
    with pytest.raises(BrokenExecutor):
        list(map_tasks(os._exit, [1, 1], processes=True))
    assert list(map_tasks(abs, [-1, -2], processes=True)) == [1, 2]


@pytest.mark.slow
def test_a_replay_is_the_same_in_other_processes(monkeypatch):
    study = with_replay(awkward_shop.fitted(), trials=3)
    apart = study.replayed().replay
    monkeypatch.setenv("HICOAB_WORKERS", "1")
    np.testing.assert_array_equal(apart.expected, study.replayed().replay.expected)


def test_no_items_give_no_results():
    assert list(map_tasks(abs, [])) == []


@pytest.mark.parametrize("setting", ["0", "-1", "many"])
def test_a_bad_worker_count_is_explained(setting, monkeypatch):
    monkeypatch.setenv("HICOAB_WORKERS", setting)
    with pytest.raises(InputError, match="HICOAB_WORKERS"):
        list(map_tasks(abs, [1, 2]))

import os
import socket
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from hicoab_core.cli import hicoab
from hicoab_core.errors import InputError
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.path import cross_validate, penalty_grid
from hicoab_core.parallel import cluster, map_tasks, use_scheduler
from tests.study import awkward_shop

distributed = pytest.importorskip("distributed")


def loopback_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@pytest.fixture(scope="module")
def address():
    with loopback_cluster(2) as running:
        yield running.scheduler_address


def test_cross_validation_gives_the_same_bits_on_a_cluster(address):
    rng = np.random.default_rng(0)
    actions, contexts = rng.normal(size=(30, 6)), rng.normal(size=(30, 4, 3))
    data = Observations.of(actions, contexts, actions[:, :1] * contexts[:, :, 0] + 0.1)
    folds, penalties = np.array_split(np.arange(30), 3), penalty_grid(data, 4)
    with use_scheduler(address):
        remote = cross_validate(data, folds, penalties)
    np.testing.assert_array_equal(remote.errors, cross_validate(data, folds, penalties).errors)


@pytest.mark.slow
def test_a_paper_fit_and_its_replay_command_are_the_same_anywhere(address, tmp_path, monkeypatch):
    def results(workers, scheduler=None):
        monkeypatch.setenv("HICOAB_WORKERS", workers)
        study, path = awkward_shop.fitted(), tmp_path / "shop.hicoab"
        with use_scheduler(scheduler):
            study = study.with_recipe(replace(study.recipe, method="paper"))
            study = replace(study, fits={}, replays={}).fitted()
        study.save(path)
        line = ["replay", str(path), "--trials", "3", "--json"]
        replayed = CliRunner().invoke(hicoab, line + ["--scheduler", scheduler] * bool(scheduler))
        assert replayed.exit_code == 0, replayed.output
        return study.fit.validation.loo_error, study.fit.theta_draws.tobytes(), replayed.stdout

    assert results("1") == results("2") == results("1", address)


def test_tasks_leave_this_process_only_inside_the_block(address):
    with use_scheduler(address):
        assert os.getpid() not in list(map_tasks(lambda _: os.getpid(), range(3)))
    assert list(map_tasks(lambda _: os.getpid(), [0])) == [os.getpid()]


def test_items_arrive_as_they_were_sent(address):
    items = [(len, "abc"), [1, (2, 3)], {"a": None}]
    with use_scheduler(address):
        assert list(map_tasks(lambda item: item, items)) == items


def test_a_tasks_own_error_is_not_blamed_on_the_cluster(address):
    def task(_):
        raise FileNotFoundError("no such study")

    with use_scheduler(address), pytest.raises(FileNotFoundError, match="no such study"):
        list(map_tasks(task, range(2)))


def test_a_worker_lost_mid_run_loses_no_result(address, tmp_path):
    crashed = tmp_path / "crashed"

    def task(number):
        time.sleep(0.02)
        if number == 5 and not crashed.exists():
            crashed.touch()
            os._exit(1)
        return number**2

    with use_scheduler(address):
        assert list(map_tasks(task, range(12))) == [number**2 for number in range(12)]
    assert crashed.exists()


def test_a_cluster_with_no_workers_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.1)
    with (
        loopback_cluster(0) as empty,
        use_scheduler(empty.scheduler_address),
        pytest.raises(InputError, match="no workers"),
    ):
        list(map_tasks(abs, range(2)))


def test_a_scheduler_lost_before_the_work_is_done_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with loopback_cluster(0) as doomed, use_scheduler(doomed.scheduler_address):
        doomed.close()
        with pytest.raises(InputError, match="stopped before the work was done"):
            list(map_tasks(abs, range(2)))


def test_an_unreachable_scheduler_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answered"), use_scheduler(address):
            pass


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:port", "nonsense://127.0.0.1:1"])
def test_a_malformed_address_is_reported(address):
    with pytest.raises(InputError, match="address looks like"), use_scheduler(address):
        pass


@pytest.mark.parametrize("scheme", ["tcp", "nonsense"])
@pytest.mark.parametrize("port", ["closed", "malformed"])
def test_a_failed_connection_leaves_no_client_to_be_finalised(scheme, port, monkeypatch):
    made, start = [], distributed.Client.start

    def noted_start(client, **options):
        made.append(client)
        return start(client, **options)

    monkeypatch.setattr(distributed.Client, "start", noted_start)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed, pytest.raises(InputError):
        closed.bind(("127.0.0.1", 0))
        cluster.connect(
            f"{scheme}://127.0.0.1:{closed.getsockname()[1] if port == 'closed' else port}"
        )
    assert [client.status for client in made] == ["closed"]


def test_a_scheduler_without_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        pytest.raises(InputError, match=r"pip install .dask\[distributed\]"),
        use_scheduler("127.0.0.1:1"),
    ):
        pass

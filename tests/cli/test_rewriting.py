import threading

import pytest
from filelock import FileLock, Timeout

from hicoab_core import Study
from tests.cli.test_commands import record, run
from tests.study import awkward_shop

COMMANDS = [
    "add link.hicoab later.csv",
    "fit later.csv -o shop.hicoab",
    "plan shop.hicoab --save -o plan.csv",
    "replay shop.hicoab",
    "test design shop.hicoab -o schedule.csv",
    "test read shop.hicoab",
    "test stop shop.hicoab",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    awkward_shop.fitted().save("shop.hicoab")
    (tmp_path / "link.hicoab").symlink_to("shop.hicoab")
    (tmp_path / "later.csv").write_bytes(awkward_shop.later_sales().content)


def is_locked():
    try:
        with FileLock(".shop.hicoab.lock", blocking=False):
            return False
    except Timeout:
        return True


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_locks_a_study_before_opening_it_and_lets_go_on_failing(command, monkeypatch):
    seen = []

    def opened(*arguments, **options):
        seen.append(is_locked())
        raise MemoryError

    monkeypatch.setattr(Study, "open", opened)
    monkeypatch.setattr(Study, "read", opened)
    run(command, 2)
    assert seen == [True] and not is_locked()


def test_a_second_command_waits_and_then_builds_on_the_firsts_work(monkeypatch):
    later = awkward_shop.sales()[-30:]
    later[15:].to_csv("last.csv", index=False)
    first = awkward_shop.read().with_sales(awkward_shop.csv(later[:15], "first.csv"))
    waiting, acquire = threading.Event(), FileLock.acquire

    def other_command():
        with FileLock(".shop.hicoab.lock"):
            holding.set()
            waiting.wait(60)
            first.save("shop.hicoab")

    def watched(lock, **how):
        if holding.is_set() and lock.timeout < 0:
            waiting.set()
        return acquire(lock, **how)

    holding = threading.Event()
    monkeypatch.setattr(FileLock, "acquire", watched)
    threading.Thread(target=other_command).start()
    holding.wait(60)
    assert record("add shop.hicoab last.csv")["rows_added"] == 15
    assert Study.open("shop.hicoab").reading.account.rows_used == len(awkward_shop.sales())

"""The kernel cache heals itself, and compiling can be interrupted."""

import threading

import pytest

from graphops.core.control import Control, Interrupted
from graphops.kinds.network.column_generation import kernel_cache, warm_up
from graphops.kinds.network.column_generation.compilation import kernel


def double(number):
    return 2 * number


def was_compiled():
    fresh = kernel(double)
    assert fresh(21) == 42
    return not fresh.stats.cache_hits


def zero_the_middle(file):
    data = file.read_bytes()
    start = data.find(b"ELF") + 64 if b"ELF" in data else len(data) // 2
    file.write_bytes(data[:start] + bytes(32) + data[start + 32 :])


@pytest.fixture
def cached(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_cache_folder", lambda: tmp_path)
    assert [was_compiled(), was_compiled()] == [True, False]
    return lambda suffix: next(tmp_path.rglob(f"*.{suffix}"))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_replaced(cached, suffix):
    for damage in (
        lambda f: f.write_bytes(b""),
        lambda f: f.write_bytes(f.read_bytes()[:99]),
        zero_the_middle,
    ):
        damage(cached(suffix))
        assert [was_compiled(), was_compiled()] == [True, False]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_cannot_be_replaced_costs_only_the_compiling(cached, suffix):
    file = cached(suffix)
    file.unlink()
    file.mkdir()
    assert was_compiled()


def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    homes = [tmp_path / "file", tmp_path / "spare"]
    monkeypatch.setattr(kernel_cache, "_cache_homes", lambda: homes)
    monkeypatch.setattr(kernel_cache, "_cache_folder", kernel_cache._cache_folder.__wrapped__)
    assert [was_compiled(), was_compiled()] == [True, False]
    homes.pop()
    assert was_compiled()


def test_an_interrupt_does_not_wait_for_the_compiler(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_cache_folder", lambda: tmp_path)
    monkeypatch.setattr(warm_up, "run_every_kernel", was_compiled)
    control, may_go_on = Control(), threading.Event()

    def hold_the_compiler(_):
        control.interrupt.set()
        may_go_on.wait(60)

    control.on_notice = hold_the_compiler
    before = set(threading.enumerate())
    with pytest.raises(Interrupted):
        warm_up.warm_up(control)
    assert not list(tmp_path.rglob("*.nbc"))
    may_go_on.set()
    for thread in set(threading.enumerate()) - before:
        thread.join()

"""The kernel cache is never stale and heals itself, and compiling can be interrupted."""

import importlib
import sys
import threading

import pytest

from graphops.core.control import Control, Interrupted
from graphops.solvers import kernel_cache
from graphops.solvers.kernels import kernel, warm_up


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
    monkeypatch.setattr(kernel_cache, "_cache_folder", lambda _: tmp_path)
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
    monkeypatch.setattr(kernel_cache, "_cache_folder", lambda _: tmp_path)
    control, may_go_on = Control(), threading.Event()

    def hold_the_compiler(_):
        control.interrupt.set()
        may_go_on.wait(60)

    control.on_notice = hold_the_compiler
    before = set(threading.enumerate())
    with pytest.raises(Interrupted):
        warm_up(control, was_compiled)
    assert not list(tmp_path.rglob("*.nbc"))
    may_go_on.set()
    for thread in set(threading.enumerate()) - before:
        thread.join()


@pytest.fixture
def run_fresh(tmp_path, monkeypatch):
    """Write some modules, import them anew and call `package.main.answer`: its value, and if it compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache, "_cache_folder", kernel_cache._cache_folder.__wrapped__)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def run(package, files):
        for name, source in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(f"from graphops.solvers.kernels import *\n{source}\n")
        importlib.invalidate_caches()
        try:
            main = importlib.import_module(f"{package}.main")
            return main.answer(*getattr(main, "ARGUMENTS", ())), not main.answer.stats.cache_hits
        finally:
            for name in (package, f"{package}.main", "outside"):
                sys.modules.pop(name, None)

    return run


def test_each_package_has_a_cache_of_its_own(run_fresh, tmp_path):
    assert run_fresh("north", {"north/main.py": "@kernel\ndef answer(): return 1"}) == (1, True)
    assert run_fresh("south", {"south/main.py": "@kernel\ndef answer(): return 2"}) == (2, True)
    assert len(list((tmp_path / "cache").iterdir())) == 2
    assert run_fresh("south", {"south/other.py": ""}) == (2, True)
    assert run_fresh("north", {}) == (1, False)
    assert max(len(str(file.relative_to(tmp_path))) for file in tmp_path.rglob("*.nbc")) < 64


PAIR = "from collections import namedtuple\nPair = namedtuple('Pair', {})\nARGUMENTS = [Pair(1, 2)]"


@pytest.mark.parametrize(
    ("answer", "outside", "values"),
    [
        ("(): return LIMIT", "LIMIT = {}", (1, 2)),
        ("(): return outside.LIMIT", "LIMIT = {}", (1, 2)),
        ("(): return TABLE[0]", "import numpy\nTABLE = numpy.array([{}])", (1, 2)),
        ("(): return limit()", "@subkernel\ndef limit(): return {}", (1, 2)),
        ("(): return limit()", "@subkernel\ndef limit(): return _L\n_L = {}", (1, 2)),
        ("(pair): return pair.a", PAIR, ("'a b'", "'b a'")),
    ],
)
def test_a_change_outside_the_package_is_compiled_in(run_fresh, answer, outside, values):
    main = f"import outside\nfrom outside import *\n@kernel\ndef answer{answer}"
    first, second = ({"north/main.py": main, "outside.py": outside.format(value)} for value in values)
    assert [run_fresh("north", files) for files in (first, first, second)] == [
        (1, True),
        (1, False),
        (2, True),
    ]

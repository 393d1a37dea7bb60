"""The cache of compiled kernels, and the notice of a compilation."""

import io
import runpy
import shutil
import sys
from unittest import mock

import numba
import pytest
from numba.experimental import jitclass

from mec_gym._model.kernels import caching, jit, notice
from tests.support import ROOT

SOURCE = "from mec_gym._model.kernels.jit import kernel\n\n@kernel\ndef half(value):\n    return value / 2\n"


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Make a kernel as a new process would, with its cache beside it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "tiny_kernel.py").write_text(SOURCE)

    def make():
        sys.modules.pop("tiny_kernel", None)
        return __import__("tiny_kernel").half

    return make


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-40], lambda data: bytes(len(data))])
def test_a_damaged_file_is_compiled_again_and_replaced(fresh_kernel, tmp_path, pattern, damage):
    assert fresh_kernel()(3.0) == 1.5
    [path] = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert fresh_kernel()(5.0) == 2.5
    half = fresh_kernel()
    assert half(1.0) == 0.5
    assert half.stats.cache_hits


def test_a_full_disk_does_not_stop_a_kernel(fresh_kernel, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", refuse)
    assert fresh_kernel()(3.0) == 1.5


def test_after_a_failed_write_an_edited_kernel_does_not_run_as_its_old_code(fresh_kernel, tmp_path):
    assert fresh_kernel()(3.0) == 1.5
    (tmp_path / "tiny_kernel.py").write_text(SOURCE.replace("/ 2", "/ 4.0"))
    with mock.patch("numba.core.caching.IndexDataCacheFile._save_data", side_effect=OSError(28, "Full")):
        assert fresh_kernel()(3.0) == 0.75
    assert fresh_kernel()(3.0) == 0.75


def test_other_peoples_generated_numba_code_compiles():
    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self, count):
            self.count = count

    names = {}
    exec("def double(value): return 2 * value", names)
    assert numba.njit(names["double"])(Counter(3).count) == 6


@pytest.mark.parametrize("changed", ["_limits.py", "_model/kernels/draws.py", "_model/kernels/rates.py"])
def test_a_kernels_digest_follows_all_that_it_imports(changed, tmp_path, monkeypatch):
    digests = []
    for folder, addition in ((tmp_path / "before", ""), (tmp_path / "after", "\n# changed\n")):
        package = shutil.copytree(
            ROOT / "mec_gym", folder / "mec_gym", ignore=shutil.ignore_patterns("__pycache__", "*.json*")
        )
        with open(package / changed, "a", encoding="utf-8") as file:
            file.write(addition)
        monkeypatch.setattr(caching, "_ROOT", folder)
        digests.append(caching.source_digest(package / "_tracks/fading/kernels/draws.py"))
    assert digests[0] != digests[1]


def test_kernels_also_compile_by_numbas_own_pipeline(monkeypatch, tmp_path):
    monkeypatch.setattr("numba.version_info", sys.modules["numba"].version_info._replace(short=(9, 0)))
    plain = runpy.run_path(jit.__file__)
    assert plain["_FOR_HELPERS"] == plain["_FOR_KERNELS"] == {}
    (tmp_path / "tiny.py").write_text(
        "half = helper(lambda x: x / 2)\nquarter = kernel(lambda x: half(half(x)))"
    )
    assert runpy.run_path(tmp_path / "tiny.py", plain)["quarter"](3.0) == 0.75


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_told_of_a_compilation_and_only_once(is_terminal, monkeypatch, fresh_kernel):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(notice.COMPILATIONS, "_announced", False)
    half = fresh_kernel()
    half(1.0)
    assert not screen.getvalue()  # it is none of ours
    half.py_func.__module__ = "mec_gym.kernels"
    half(1), half(True)
    assert screen.getvalue().count("Compiling") == int(is_terminal)

"""Kernels without the compiler, with 32-bit integers, and under a numba that rejects private options."""

import json
import os
import runpy

import numpy as np
import pytest

from mec_gym._model import interpreted
from mec_gym._model.kernels import jit
from tests.platforms.tour import tour
from tests.support import ROOT, run_python


def test_interpreted_kernels_with_32_bit_integers_give_the_compiled_results():
    code = "import runpy; runpy.run_module('tests.platforms.narrow_integers', run_name='__main__')"
    theirs = json.loads(run_python(code, cwd=ROOT, env={**os.environ, "NUMBA_DISABLE_JIT": "1"}))
    for name, values in tour().items():
        # Compiled code fuses multiplies with adds, which may move a float32 observation by its last bit.
        np.testing.assert_allclose(theirs[name], values, rtol=1e-6, atol=1e-9, err_msg=name)


def test_an_interpreted_unchecked_kernel_refuses_a_change_of_types():
    first = interpreted.kernel(lambda values: values[0], fixed_types=True)
    assert first(np.ones(2, np.int64)) == 1
    with pytest.raises(TypeError, match="int32"):
        first(np.ones(2, np.int32))


def test_options_that_numba_rejects_are_dropped(monkeypatch, tmp_path):
    from numba.core.cpu import CPUTargetOptions

    private = {"_nrt", "no_cfunc_wrapper", "forceinline"}
    apply = CPUTargetOptions._apply

    def strict(self, flags, options):
        if unknown := private & set(options):
            raise KeyError(f"Unrecognized options: {unknown}")
        apply(self, flags, options)

    assert runpy.run_path(jit.__file__)["_HOT_OPTIONS"].keys() >= private
    monkeypatch.setattr(CPUTargetOptions, "_apply", strict)
    (tmp_path / "tiny.py").write_text(
        "half = hot_helper(lambda value: value / 2)\nquarter = kernel(lambda value: half(half(value)))"
    )
    tiny = runpy.run_path(tmp_path / "tiny.py", runpy.run_path(jit.__file__))
    assert tiny["quarter"](3.0) == 0.75

"""A pytest plugin that makes mec-gym take numba for a release that its own pipeline does not serve."""

from unittest import mock

import numba

with mock.patch.object(numba, "version_info", numba.version_info._replace(short=(0, 0))):
    from mec_gym._model.kernels import jit

assert jit._FOR_KERNELS == jit._FOR_HELPERS == {}, "mec_gym was imported before this plugin"
assert numba.config.CACHE_DIR, "set NUMBA_CACHE_DIR to an empty folder, or kernels load from the usual cache"

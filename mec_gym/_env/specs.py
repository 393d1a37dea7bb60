"""An env's `spec`, kept fit for JSON and cheap to copy."""

import copy
import dataclasses
from typing import Any, Self

from mec_gym._env.options import plain


class PlainSpec:
    """A base of our envs. Gymnasium sets their `spec` to the keywords as the user gave them."""

    _spec: Any = None

    @property
    def spec(self) -> Any:
        return self._spec

    @spec.setter
    def spec(self, spec: Any) -> None:
        if spec is not None:
            spec = dataclasses.replace(spec, kwargs={name: plain(each) for name, each in spec.kwargs.items()})
        self._spec = spec

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Share the spec, which may list thousands of instances."""
        twin = memo[id(self)] = object.__new__(type(self))
        memo[id(self._spec)] = self._spec
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

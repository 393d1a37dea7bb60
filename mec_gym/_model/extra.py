"""A user's own columns, which the model ignores."""

from typing import Any, NoReturn

import numpy as np

from mec_gym._model.fields import Floats, as_numbers, frozen


class ExtraColumns(dict[str, Floats]):
    """A dict of read-only columns that cannot be changed."""

    def __missing__(self, name: str) -> NoReturn:
        has = f"It has {', '.join(map(repr, self))}" if self else "It has none"
        raise KeyError(
            f"The instance has no extra column {name!r}. {has}. Give it as Instance(..., extra=...), or name "
            "a table's column with extra= (--extra)."
        )

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("An instance cannot be changed. Make a copy with instance.replace(extra={...}).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return ExtraColumns, (dict(self),)


NO_COLUMNS = ExtraColumns()


def check_extra(extra: Any, num_tasks: int) -> ExtraColumns:
    if extra is None:
        return NO_COLUMNS
    if not hasattr(extra, "keys"):
        raise ValueError(
            f"extra must map names to columns, as in {{'priority': [...]}}, not be a {type(extra).__name__}."
        )
    columns = {}
    for name, values in extra.items():
        if not isinstance(name, str) or not name:
            raise ValueError(f"The name of an extra column must be text, not {name!r}.")
        label = f"extra[{name!r}]"
        column = as_numbers(label, values, (num_tasks,), "one value for each task", kinds="iufbO")
        if not np.isfinite(column).all():
            task = np.isfinite(column).argmin()
            found = "NaN" if np.isnan(column[task]) else column[task]
            raise ValueError(f"{label}[{task}] is {found}, but must be a finite number.")
        columns[str(name)] = frozen(column)
    return ExtraColumns(columns)

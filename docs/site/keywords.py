"""A Griffe extension that lists the keywords of ``**options: Unpack[...]``, the inherited ones too."""

from typing import Any

import griffe


class UnpackKeywords(griffe.UnpackTypedDictExtension):
    def on_class(self, **_: Any) -> None:
        """Leave each TypedDict its fields. Griffe would delete them, and so hide them from its subclasses."""

"""The old place of these names."""

import mec_gym._tracks.registry  # noqa: F401
from mec_gym._model.variants import OPTIONAL_FIELDS, OptionalField, fields_of

__all__ = ["OPTIONAL_FIELDS", "OptionalField", "fields_of"]

"""A figure that a notebook shows by itself. Importing this loads matplotlib."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """A plain figure is shown only once pyplot or ``%matplotlib inline`` has been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()

"""A chart as a file for a paper. Kaleido has a browser draw it, with no network request."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from rollplan.errors import InputError
from rollplan.scenario.saving import staged

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

SCALES = {".pdf": 1, ".svg": 1, ".png": 3}  # a PNG of the usual width then prints at over 300 dpi


def save_image(figure: "Figure", target: Path, width: int, *, overwrite: bool) -> None:
    import kaleido
    from kaleido.errors import ChromeNotFoundError

    if (suffix := target.suffix.lower()) not in SCALES or target.is_dir():
        raise InputError(f"{target}: name a file that ends in .pdf, .svg or .png")
    if not isinstance(width, int) or not 100 <= width <= 5000:
        raise InputError(f"width is in pixels, from 100 to 5,000, not {width!r}.")
    size = {"width": width, "height": figure.layout.height or 450, "scale": SCALES[suffix]}
    browser = {"mathjax": False, "path": os.environ.get("ROLLPLAN_CHROMIUM")}
    figure = type(figure)(figure)
    figure.layout.sliders = ()  # a map stays at the period that it shows
    with staged(target, overwrite=overwrite) as draft:
        try:
            draft.write_bytes(
                kaleido.calc_fig_sync(figure, {"format": suffix[1:], **size}, kopts=browser)
            )
        except ChromeNotFoundError:
            raise InputError(
                "Saving a chart needs Chrome or Chromium. Install one, or run kaleido_get_chrome."
            ) from None

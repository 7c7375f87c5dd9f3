"""The parts of a page that the app shares with `plot.page`."""

from translocator.plot.web.bokeh_chart import (
    LABEL_STYLE,
    add_hover,
    block,
    map_chart,
    not_mathematics,
)

__all__ = ["LABEL_STYLE", "add_hover", "block", "map_chart", "not_mathematics"]

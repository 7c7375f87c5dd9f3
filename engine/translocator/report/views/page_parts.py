"""The parts of `plot.page` that the app shares. The app may not import them from `plot` itself."""

from translocator.plot.web.bokeh_chart import (
    LABEL_STYLE,
    add_hover,
    html_block,
    map_chart,
    not_mathematics,
)

__all__ = ["LABEL_STYLE", "add_hover", "html_block", "map_chart", "not_mathematics"]

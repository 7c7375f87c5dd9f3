"""Finding the texts of a figure that are cut off, overprinted or too small to read.

The texts are caught as the renderer is asked to draw them, so none can be missed, and nothing is
shared with the code that fits them.
"""

from itertools import combinations

import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend
from matplotlib.text import Text

SMALLEST_FONT = 5


def drawn_texts(figure):
    """Return each line of text that is drawn, with its outline in pixels and its size in points."""
    renderer, lines = FigureCanvasAgg(figure).get_renderer(), []

    def record(gc, x, y, line, font, angle, ismath=False, mtext=None):
        width, height, descent = renderer.get_text_width_height_descent(line, font, ismath)
        y = figure.bbox.height - y
        box = shapely.box(x, y - descent, x + width, y - descent + height)
        if line.strip():
            lines.append((line, shapely.affinity.rotate(box, angle, (x, y)), font.get_size()))

    renderer.draw_text = record
    figure.draw(renderer)
    del renderer.draw_text
    return lines


def words_of(figure):
    """Return all the text that is drawn, on one line."""
    return " ".join(line for line, _, _ in drawn_texts(figure))


def faults_of(figure):
    """Return a phrase for each fault of a figure's texts."""
    lines, page = drawn_texts(figure), shapely.box(*figure.bbox.extents)
    # An outline is shrunk by a third of a point, since letters do not fill its corners.
    inked = [(line, box.buffer(-figure.dpi / 216)) for line, box, _ in lines]
    faults = [f"{line!r} is cut off" for line, box, _ in lines if not page.contains(box)]
    faults += [f"{line!r} is tiny" for line, _, size in lines if size < SMALLEST_FONT]
    for (first, one), (second, other) in combinations(inked, 2):
        if one.intersects(other):
            faults.append(f"{first!r} overprints {second!r}")
    for legend in figure.findobj(Legend):
        cover = shapely.box(*legend.get_window_extent().padded(-1).extents)
        listed = "\n".join(text.get_text() for text in legend.findobj(Text))
        hidden = [line for line, box in inked if cover.intersects(box) and line not in listed]
        faults += [f"{line!r} is under the legend" for line in hidden]
        if any(cover.intersects(shapely.box(*ax.bbox.extents)) for ax in figure.axes):
            faults.append("the legend covers a panel")
    for ax in figure.axes:
        for text in ax.texts:
            box = Text.get_window_extent(text).padded(-1)
            is_within = all(ax.bbox.contains(*corner) for corner in box.get_points())
            if text.get_visible() and text.get_clip_on() and text.get_clip_box() and not is_within:
                faults.append(f"{text.get_text()!r} is clipped by its panel")
    return faults

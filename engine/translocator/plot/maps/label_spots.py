"""Where in a region its name goes in print. In the browser, `web/region_names.js` decides that.

The *room* at a point is the half-height of the largest ellipse that is centred there and lies
within the region. The ellipse is three times as wide as it is high, like a level name, or else a
circle if the name may be tilted.
"""

import numpy as np
import shapely

from translocator.analysis.regions.linework import Geometries
from translocator.model.parameters import Floats

_LEVEL_PROPORTIONS = (3, 1)


def label_spots(
    shapes: Geometries, tolerance: float, others: Floats | None = None, *, may_tilt: bool = False
) -> tuple[Floats, Floats]:
    """Return spots for each shape's name, best first, and the room at each, which is 0 outside.

    The best spot is the one nearest the centroid among those with nearly the most room. The spots
    are the centroid, the roomiest point and the `others`, which by default lie between those two.
    Spots are by (rank, shape, x or y), as `others` are, and the room is by (rank, shape).

    Coordinates must be proportional to lengths as they are drawn. The roomiest point may have
    `tolerance` less room than the very best.
    """
    # A name that may tilt fits more easily, so it settles for a smaller share of the most room.
    proportions, enough = ((1, 1), 0.8) if may_tilt else (_LEVEL_PROPORTIONS, 0.9)
    # Squeezing the shapes turns the ellipses into circles.
    squeezed = shapely.transform(shapes, lambda points: points / proportions)
    # Each circle comes as a line from its centre to the border.
    roomiest = shapely.get_coordinates(shapely.maximum_inscribed_circle(squeezed, tolerance))[::2]
    centroids = shapely.get_coordinates(shapely.centroid(squeezed))
    if others is None:
        spots = np.linspace(centroids, roomiest, 6)
    else:
        spots = np.concatenate([[centroids, roomiest], others / proportions])
    points = shapely.points(spots)
    room = shapely.distance(points, shapely.boundary(squeezed)) * shapely.contains(squeezed, points)
    off_centre = np.linalg.norm(spots - centroids, axis=-1)
    ranks = np.lexsort([off_centre, -np.minimum(room, enough * room.max(0))], axis=0)
    order = ranks, np.arange(len(shapes))
    return spots[order] * proportions, room[order]

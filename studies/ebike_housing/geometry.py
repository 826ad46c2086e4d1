"""The housing as CAD. All dimensions are assumed; lengths in mm.

x points forward, y to the rider's left, z up; the crank axis is the y axis. The body is a closed box with a
pair of lugs at each end. Pockets in the outside of each side wall leave a bearing boss, ribs and a rim.
Every concave edge has a fillet, and no two fillets meet at a mitre, so each notch stress converges.
"""

from collections.abc import Mapping

import numpy as np
from netgen import occ

from fe_adapters import Shape
from studies.ebike_housing.dimensions import BOLT_HOLE_RADIUS, EYES, HALF_HEIGHT, HALF_WIDTH, SIDES, WASHER_RADIUS

REAR, FRONT = -44.0, 100.0
SEAT_RADIUS = 16.0
POCKET_DEPTH = 5.0
# By the number of ribs on each side; degrees from the forward direction.
RIB_ANGLES = {2: (0.0, 180.0), 3: (70.0, 180.0, 290.0), 4: (0.0, 90.0, 180.0, 270.0)}
EYE_RADIUS = 15.0
# On a frame the lugs bend, and their roots need a far wider fillet than the pockets have room for.
LUG_ROOT_RADIUS = 8.0

_FAR = 300.0


def housing(design: Mapping[str, float]) -> Shape:
    """The solid, with faces `seat_<side>`, `mount_<end>_<side>`, `washer_<end>_<side>` and `motor_seat`.

    The motor's gearbox is held between the cavity's floor and its ceiling.
    """
    lug_inside = HALF_WIDTH - design["lug"]
    cuts = [_cavity(design), occ.Cylinder((0, -_FAR, 0), occ.Y, SEAT_RADIUS, 2 * _FAR)]
    cuts += [occ.Cylinder((x, -_FAR, z), occ.Y, BOLT_HOLE_RADIUS, 2 * _FAR) for x, z in EYES.values()]
    for x_from, x_to in ((-_FAR, REAR), (FRONT, _FAR)):
        gap = occ.Box((x_from, -lug_inside, -_FAR), (x_to, lug_inside, _FAR))
        cuts.append(gap.MakeFillet(_edges_along(gap, 2), LUG_ROOT_RADIUS))
    for pocket in _left_pockets(design):
        cuts += [pocket, pocket.Mirror(occ.Axes((0, 0, 0), occ.Y))]
    body = _outline().Extrude(2 * HALF_WIDTH * occ.Y)
    for cut in cuts:
        body -= cut

    patches = []
    for end, (x, z) in EYES.items():
        for side, sign in SIDES.items():
            patches.append(_ring(f"mount_{end}_{side}", (x, sign * HALF_WIDTH, z)))
            patches.append(_ring(f"washer_{end}_{side}", (x, sign * lug_inside, z)))
    solid = occ.Glue([body, *patches]).solids[0]
    for face in solid.faces:
        low, high = face.bounding_box
        if max(abs(low.x), abs(high.x), abs(low.z), abs(high.z)) < SEAT_RADIUS + 1:
            face.name = "seat_left" if face.center.y > 0 else "seat_right"
        elif REAR < low.x < 0 < high.x < FRONT and high.z - low.z < 0.01 and low.y < 0 < high.y:
            face.name = "motor_seat"
    return solid


def _outline() -> Shape:
    """The right-hand face of the uncut body: a rectangle that tapers to a round eye at each end."""
    path = []
    for (x, z), wall, sign in ((EYES["front"], FRONT, 1), (EYES["rear"], REAR, -1)):
        eye = np.array([x, z])
        start, end = np.array([wall, -sign * HALF_HEIGHT]), np.array([wall, sign * HALF_HEIGHT])
        nose = eye + np.array([sign * EYE_RADIUS, 0])
        points = [start, _tangent(start, eye, 1), nose, _tangent(end, eye, -1), end]
        points.append(np.array([FRONT + REAR - wall, sign * HALF_HEIGHT]))
        a, b, c, d, e, f = (occ.Pnt(point[0], -HALF_WIDTH, point[1]) for point in points)
        path += [occ.Segment(a, b), occ.ArcOfCircle(b, c, d), occ.Segment(d, e), occ.Segment(e, f)]
    return occ.Face(occ.Wire(path))


def _tangent(point: np.ndarray, eye: np.ndarray, turn: int) -> np.ndarray:
    """Where the line from `point` touches the eye's circle."""
    dx, dz = point - eye
    angle = np.arctan2(dz, dx) + turn * np.arccos(EYE_RADIUS / np.hypot(dx, dz))
    return eye + EYE_RADIUS * np.array([np.cos(angle), np.sin(angle)])


def _inside_perimeter(design: Mapping[str, float], y_from: float, y_to: float) -> Shape:
    wall = design["perimeter_wall"]
    return occ.Box((REAR + wall, y_from, wall - HALF_HEIGHT), (FRONT - wall, y_to, HALF_HEIGHT - wall))


def _cavity(design: Mapping[str, float]) -> Shape:
    inside = HALF_WIDTH - POCKET_DEPTH - design["side_wall"]
    box = _inside_perimeter(design, -inside, inside)
    return box.MakeFillet(box.edges, design["fillet_radius"])


def _left_pockets(design: Mapping[str, float]) -> list[Shape]:
    field = _inside_perimeter(design, HALF_WIDTH - POCKET_DEPTH, HALF_WIDTH + POCKET_DEPTH)
    # The cylinder's seam is hidden in the rear rib. Elsewhere it would split a face at some sizes only.
    boss = occ.WorkPlane(occ.Axes((0, 0, 0), n=occ.Y, h=-occ.X)).Circle(SEAT_RADIUS + design["boss"]).Face()
    field -= boss.Extrude(_FAR * occ.Y)
    for angle in RIB_ANGLES[round(design["rib_count"])]:
        rib = occ.Box((0, 0, -design["rib"] / 2), (_FAR, _FAR, design["rib"] / 2))
        field -= rib.Rotate(occ.Axis((0, 0, 0), occ.Y), angle)
    pockets = []
    for sharp in field.solids:
        # The floor fillet runs round corners that are wider than itself, so it needs no mitre.
        rounded = sharp.MakeFillet(_edges_along(sharp, 1), design["fillet_radius"] + 1.5)
        pockets.append(rounded.MakeFillet(rounded.faces.Min(occ.Y).edges, design["fillet_radius"]))
    return pockets


def _edges_along(shape: Shape, axis: int) -> list[Shape]:
    return [edge for edge in shape.edges if np.isclose(abs(edge.end[axis] - edge.start[axis]), edge.mass)]


def _ring(name: str, centre: tuple[float, float, float]) -> Shape:
    plane = occ.Axes(centre, n=occ.Y, h=occ.X)
    ring = occ.WorkPlane(plane).Circle(WASHER_RADIUS).Face() - occ.WorkPlane(plane).Circle(BOLT_HOLE_RADIUS).Face()
    ring.faces.name = name
    return ring

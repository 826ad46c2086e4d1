"""Some CAD programs save even planes and cylinders as splines. These get their exact form back before they move."""

from dataclasses import replace

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.offset.curves import dot, unit
from fe_adapters.cad.offset.free_form import FreeForm
from fe_adapters.cad.offset.surfaces import TOLERANCE, Round, Straight, Surface
from fe_adapters.cad.surfaces import recognised


def simplest(surface: FreeForm, outline: FloatArray, seam: FloatArray | None) -> Surface:
    """The analytic surface that is the same within the tolerance, if any. `seam` is a point where the face closes."""
    points, _, normals = surface.patch.frames(surface.patch.seeds[0][::3])
    normals, found = surface.sense * normals, recognised(points, normals)
    if found.kind == "free-form" or (found.kind == "sphere" and seam is not None):
        return surface
    origin = points.mean(axis=0) if found.origin is None else found.origin
    # Angles start at the seam, or else behind the face, and a sphere's poles lie beside it.
    start = origin - outline.mean(axis=0) if seam is None else seam - origin
    axis = _square_to(start, np.zeros(3)) if found.axis is None else found.axis
    placed = origin, axis, _square_to(axis, start), 1.0
    radii, heights, _ = Straight("PLANE", *placed, 0.0, 0.0).polar(points)
    simple: Straight | Round
    if found.kind == "plane":
        simple = Straight("PLANE", *placed, 0.0, -np.pi / 2)
    elif found.kind == "cylinder":
        simple = Straight("CYLINDRICAL_SURFACE", *placed, radii.mean(), 0.0)
    elif found.kind == "cone":
        slope = np.polyfit(heights, radii, 1)[0]
        simple = Straight("CONICAL_SURFACE", *placed, radii.mean(), np.arctan(abs(slope)))
        simple = replace(simple, origin=origin + heights.mean() * axis, axis=axis * np.sign(slope))
    elif found.kind == "sphere":
        simple = Round("SPHERICAL_SURFACE", *placed, np.hypot(radii, heights).mean(), 0.0)
    else:
        terms = np.column_stack([2 * radii, 2 * heights, np.ones(len(radii))])
        ring, height, constant = np.linalg.lstsq(terms, radii**2 + heights**2)[0]
        simple = Round("TOROIDAL_SURFACE", *placed, np.sqrt(constant + ring**2 + height**2), ring)
        simple = replace(simple, origin=origin + height * axis)
    distances, own = simple.distance(points)
    if np.abs(distances).max() > TOLERANCE or (isinstance(simple, Round) and simple.ring < 0):
        return surface
    return replace(simple, sense=float(np.sign(dot(own, normals).sum())))


def _square_to(axis: FloatArray, wanted: FloatArray) -> FloatArray:
    """A direction at right angles to the axis: the one nearest to `wanted`, or any."""
    axis = unit(axis)
    if np.linalg.norm(np.cross(axis, wanted)) < TOLERANCE:
        wanted = np.eye(3)[np.abs(axis).argmin()]
    return unit(wanted - (wanted @ axis) * axis)

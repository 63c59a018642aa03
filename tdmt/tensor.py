"""Moment tensors: north-east-down, in N m, ordered nn, ee, dd, ne, nd, ed.

Every function takes one tensor of shape (6,) or a stack of shape (..., 6).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tdmt.support.arrays import Array

ELEMENTS = ("nn", "ee", "dd", "ne", "nd", "ed")
UP_SOUTH_EAST = ("rr", "tt", "pp", "rt", "rp", "tp")
NM_PER_DYNE_CM = 1e-7
# Turns the six elements into a vector whose length is the scalar moment.
METRIC = np.sqrt([0.5, 0.5, 0.5, 1, 1, 1])

_ROWS, _COLUMNS = (0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)
_ELEMENT_AT = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_USE_SIGNS = np.array([1, 1, 1, 1, -1, -1])
# The half turns about T, B and P leave a double couple unchanged.
_HALF_TURNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
_ROUNDING = 1e-9


class Axes(NamedTuple):
    """Unit vectors (north, east, down) of the tension, null and pressure axes."""

    t: Array
    b: Array
    p: Array


class Decomposition(NamedTuple):
    """Fractions whose absolute values sum to 1. ISO and CLVD are positive for opening."""

    iso: Array
    dc: Array
    clvd: Array


def to_matrix(tensor: ArrayLike) -> Array:
    return np.asarray(tensor, dtype=float)[..., _ELEMENT_AT]


def from_matrix(matrix: ArrayLike) -> Array:
    return np.asarray(matrix, dtype=float)[..., _ROWS, _COLUMNS]


def to_up_south_east(tensor: ArrayLike) -> Array:
    """The elements rr, tt, pp, rt, rp, tp, as GCMT and QuakeML order them."""
    return np.asarray(tensor, dtype=float)[..., [2, 0, 1, 4, 5, 3]] * _USE_SIGNS


def from_up_south_east(elements: ArrayLike) -> Array:
    """The tensor with elements rr, tt, pp, rt, rp, tp."""
    return (np.asarray(elements, dtype=float) * _USE_SIGNS)[..., [1, 2, 0, 5, 3, 4]]


def scalar_moment(tensor: ArrayLike) -> Array:
    """M0 in N m: the Frobenius norm over root 2."""
    return np.sqrt((to_matrix(tensor) ** 2).sum(axis=(-2, -1)) / 2)


def moment_magnitude(tensor: ArrayLike) -> Array:
    return magnitude_of_moment(scalar_moment(tensor))


def magnitude_of_moment(moment_nm: ArrayLike) -> Array:
    return 2 / 3 * (np.log10(np.asarray(moment_nm, dtype=float)) - 9.1)


def moment_of_magnitude(mw: ArrayLike) -> Array:
    return 10 ** (1.5 * np.asarray(mw, dtype=float) + 9.1)


def typical_duration_s(moment_nm: float) -> float:
    """Twice the half duration that the Global CMT Project assumes (Ekstrom and others 2012)."""
    return 2.1e-8 * (moment_nm / NM_PER_DYNE_CM) ** (1 / 3)


def plane_vectors(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> tuple[Array, Array]:
    """The upward normal and the hanging wall's slip, for angles in degrees."""
    phi, delta, lam = np.radians(np.array(np.broadcast_arrays(strike, dip, rake), dtype=float))
    along = np.stack([np.cos(phi), np.sin(phi), np.zeros_like(phi)], axis=-1)
    normal = np.stack(
        [-np.sin(delta) * np.sin(phi), np.sin(delta) * np.cos(phi), -np.cos(delta)], axis=-1
    )
    up_dip = np.cross(normal, along)
    return normal, np.cos(lam)[..., None] * along + np.sin(lam)[..., None] * up_dip


def plane_angles(normal: Array, slip: Array) -> Array:
    """Strike, dip and rake in degrees, shape (..., 3).

    A vertical plane strikes between 0 and 180; a horizontal one strikes along its slip.
    """
    normal = np.where(np.abs(normal) < _ROUNDING, 0.0, normal)
    north, east, down = np.moveaxis(normal, -1, 0)
    strikes_west = (north > 0) | ((north == 0) & (east < 0))
    flip = np.where((down > 0) | ((down == 0) & strikes_west), -1.0, 1.0)[..., None]
    normal, slip = normal * flip, slip * flip
    tilt = np.hypot(north, east)
    phi = np.where(
        tilt > 0,
        np.arctan2(-normal[..., 0], normal[..., 1]),
        np.arctan2(slip[..., 1], slip[..., 0]),
    )
    along = np.stack([np.cos(phi), np.sin(phi), np.zeros_like(phi)], axis=-1)
    lam = np.arctan2((slip * np.cross(normal, along)).sum(-1), (slip * along).sum(-1))
    strike, dip, rake = np.degrees([phi, np.arctan2(tilt, np.abs(down)), lam]).round(9)
    return np.stack([strike % 360, dip, 180 - (180 - rake) % 360], axis=-1)


def double_couple(
    strike: ArrayLike, dip: ArrayLike, rake: ArrayLike, moment_nm: ArrayLike = 1.0
) -> Array:
    """The tensor of slip on a plane, with angles in degrees after Aki and Richards."""
    normal, slip = plane_vectors(strike, dip, rake)
    dyad = normal[..., :, None] * slip[..., None, :]
    moment = np.asarray(moment_nm, dtype=float)[..., None]
    return from_matrix(dyad + dyad.swapaxes(-1, -2)) * moment


def auxiliary_plane(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> Array:
    normal, slip = plane_vectors(strike, dip, rake)
    return plane_angles(slip, normal)


def principal_axes(tensor: ArrayLike) -> Axes:
    """The axes as a right-handed set."""
    vectors = np.linalg.eigh(to_matrix(tensor))[1]
    t, p = vectors[..., 2], vectors[..., 0]
    return Axes(t, np.cross(p, t), p)


def azimuth_plunge(vector: ArrayLike) -> Array:
    """Azimuth and downward plunge in degrees of an axis, shape (..., 2)."""
    vector = np.asarray(vector, dtype=float)
    north, east, down = np.moveaxis(np.where(vector[..., 2:] < 0, -vector, vector), -1, 0)
    azimuth = np.degrees(np.arctan2(east, north)).round(9) % 360
    return np.stack([azimuth, np.degrees(np.arctan2(down, np.hypot(north, east)))], axis=-1)


def nodal_planes(tensor: ArrayLike) -> Array:
    """Both planes of the best double couple as strike, dip, rake: shape (..., 2, 3)."""
    t, _, p = principal_axes(tensor)
    first, second = (t + p) / np.sqrt(2), (t - p) / np.sqrt(2)
    planes = np.stack([plane_angles(first, second), plane_angles(second, first)], axis=-2)
    steeper_first = planes[..., :1, 1:2] > planes[..., 1:, 1:2]
    return np.where(steeper_first, planes[..., ::-1, :], planes)


def isotropic_part(tensor: ArrayLike) -> Array:
    pressure = np.asarray(tensor, dtype=float)[..., :3].mean(axis=-1, keepdims=True)
    return pressure * np.array([1, 1, 1, 0, 0, 0])


def decompose(tensor: ArrayLike) -> Decomposition:
    """ISO, DC and CLVD fractions after Vavrycuk (2015); NaN for a zero tensor."""
    low, middle, high = np.moveaxis(np.linalg.eigvalsh(to_matrix(tensor)), -1, 0)
    skew = high + low - 2 * middle
    parts = np.array([(high + middle + low) / 3, (high - low - np.abs(skew)) / 2, 2 / 3 * skew])
    with np.errstate(invalid="ignore"):
        return Decomposition(*(parts / np.abs(parts).sum(axis=0)))


def major_minor(tensor: ArrayLike) -> tuple[Array, Array]:
    """The two double couples that sum to the deviatoric part, the major one first."""
    deviatoric = np.asarray(tensor, dtype=float) - isotropic_part(tensor)
    values, vectors = np.linalg.eigh(to_matrix(deviatoric))
    largest = np.maximum(-values[..., 0], values[..., 2])[..., None, None]
    outer = vectors[..., None, :, 2] * vectors[..., :, None, 2]
    outer = outer - vectors[..., None, :, 0] * vectors[..., :, None, 0]
    major = from_matrix(largest * outer)
    return major, deviatoric - major


def lune_position(tensor: ArrayLike) -> Array:
    """Longitude and latitude in degrees on the source-type lune (Tape and Tape 2012)."""
    values = np.linalg.eigvalsh(to_matrix(tensor))
    low, middle, high = np.moveaxis(values, -1, 0)
    longitude = np.arctan2(2 * middle - high - low, np.sqrt(3) * (high - low))
    sine = values.sum(axis=-1) / (np.sqrt(3) * np.linalg.norm(values, axis=-1))
    return np.degrees(np.stack([longitude, np.arcsin(np.clip(sine, -1, 1))], axis=-1))


def kagan_angle(first: ArrayLike, second: ArrayLike) -> Array:
    """The smallest rotation in degrees that takes one double couple onto the other."""
    pairs = zip(principal_axes(first), principal_axes(second), strict=True)
    cosines = np.stack([(a * b).sum(axis=-1) for a, b in pairs], axis=-1)
    trace = (cosines @ _HALF_TURNS.T).max(axis=-1)
    return np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))

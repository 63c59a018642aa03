import base64
import itertools
import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.path import Path

from gis.drawing.beachball import draw_beachball, outlines, side_view, svg_symbols
from tdmt.tensor import double_couple, to_matrix

SPOTS = np.random.default_rng(0).uniform(-1, 1, (600, 2))
SPOTS = SPOTS[np.hypot(*SPOTS.T) < 0.97]


def radiation(tensor, spots):
    """P amplitude, scaled to at most 1, along the rays that project onto these spots."""
    takeoff, azimuth = 2 * np.arcsin(np.hypot(*spots.T) / np.sqrt(2)), np.arctan2(*spots.T)
    north, east = np.sin(takeoff) * [np.cos(azimuth), np.sin(azimuth)]
    rays, matrix = np.array([north, east, np.cos(takeoff)]), to_matrix(tensor)
    return np.einsum("in,ij,jn->n", rays, matrix, rays) / np.linalg.norm(matrix, 2)


def assert_filled_where_compressive(tensor, rings, caps_are_filled, margin=0.01):
    in_cap = np.any([Path(ring).contains_points(SPOTS) for ring in rings] + [SPOTS[:, 0] > 9], 0)
    amplitude = radiation(tensor, SPOTS)
    clear = np.abs(amplitude) > margin
    assert ((in_cap == caps_are_filled) == (amplitude > 0))[clear].all(), tensor


def test_round_number_planes_and_tensors():
    planes = itertools.product(range(0, 360, 45), (0, 30, 45, 90), range(-180, 180, 45))
    whole = [each for each in itertools.product((-1, 0, 1), repeat=6) if any(each)]
    tensors = np.vstack([double_couple(*np.transpose(list(planes))), whole])
    for tensor, caps, filled in zip(tensors, *outlines(tensors), strict=True):
        assert_filled_where_compressive(tensor, caps, filled)


@given(st.lists(st.integers(-1000, 1000), min_size=6, max_size=6).filter(any), st.integers(-5, 22))
def test_any_tensor_of_any_size(elements, exponent):
    tensor = np.array(elements) * 10.0**exponent
    (caps,), (filled,) = outlines(tensor)
    assert_filled_where_compressive(tensor, caps, filled)


def test_svg_symbols_fill_the_same_parts():
    tensors = [*np.random.default_rng(1).normal(size=(60, 6)), [1, 1, 1.1, 0, 0, 0.01]]
    for tensor, symbol in zip(tensors, svg_symbols(tensors), strict=True):
        svg = base64.b64decode(symbol.removeprefix("base64:")).decode()
        colour, path = re.search(r'<path fill="([^"]*)" d="([^"]*)"', svg).groups()
        steps = [np.array(re.findall(r"-?\d+", ring), float) for ring in path.split("z") if ring]
        rings = [np.cumsum(each.reshape(-1, 2), axis=0) / [200, -200] for each in steps]
        assert_filled_where_compressive(tensor, rings, "param(fill)" in colour, margin=0.03)
    assert svg_symbols([[np.nan] * 6, [0] * 6]) == [None, None]


def drawn(tensor, path):
    """The dark pixels of a 2-inch ball at the middle of 10:1 axes that are 4 inches square."""
    figure = Figure(figsize=(4, 4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1000), ylim=(100, 0))
    axes.set_axis_off()
    draw_beachball(axes, tensor, (500, 50), 144, "black")
    figure.savefig(path, dpi=100)
    if path.suffix == ".pdf":
        subprocess.run(["pdftoppm", "-png", "-r", "100", "-singlefile", path, path.with_suffix("")])
    return imread(path.with_suffix(".png"))[..., 0] < 0.7


@pytest.mark.parametrize("suffix", [".png", ".pdf"])
def test_a_ball_on_stretched_axes_is_round_in_place_and_true(require, tmp_path, suffix):
    require(suffix != ".pdf" or shutil.which("pdftoppm"), "pdftoppm")
    tensor = double_couple(30, 60, 20)
    dark = drawn(tensor, tmp_path / f"ball{suffix}")
    for pixels in np.nonzero(dark):
        assert (pixels.min(), pixels.max()) == pytest.approx((100, 299), abs=1.5)
    columns, rows = (200 + SPOTS * [100, -100]).astype(int).T
    amplitude = radiation(tensor, SPOTS)
    assert (dark[rows, columns] == (amplitude > 0))[np.abs(amplitude) > 0.08].all()


@pytest.mark.parametrize(
    ("tensor", "north_east", "north_west"),
    [
        (double_couple(0, 90, 0), True, False),
        ([1, 1.02, 0.97, 0.01, 0, 0], True, True),
        ([-1, -1.02, -0.97, 0.01, 0, 0], False, False),
    ],
    ids=["left-lateral", "explosion", "implosion"],
)
def test_quadrants(tmp_path, tensor, north_east, north_west):
    dark = drawn(tensor, tmp_path / "ball.png")
    assert dark[160, 240] == dark[240, 160] == north_east
    assert dark[160, 160] == dark[240, 240] == north_west


def test_a_side_view_shows_the_dip_and_the_far_hemisphere():
    dipping_east = side_view(double_couple(0, 30, 90), azimuth_deg=90)
    on_plane = 0.8 * np.array([[np.cos(np.radians(30)), -np.sin(np.radians(30))]])
    assert radiation(dipping_east, on_plane) == pytest.approx(0, abs=1e-9)
    assert radiation(dipping_east, np.array([[0, 0.9]])) > 0
    # Looking north, the north-east quadrant is behind the section and on the right.
    assert radiation(side_view(double_couple(0, 90, 0), 90), np.array([[0.5, 0]])) > 0

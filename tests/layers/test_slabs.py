import gzip
from pathlib import Path

import numpy as np
import pytest
import shapely

from gis.store import read_layer, write_layers
from layers.builders.derived import slab_contours
from layers.geometry.space import to_cartesian
from layers.slabs import slabs

SLABS = {each.name: each for each in slabs()}


def test_the_packed_slabs_are_the_published_ones(reference_data):
    full, random = np.load(reference_data / "bundle/world/slab2.npz"), np.random.default_rng(0)
    for number, slab in enumerate(slabs()):
        depth = full[f"{full['slabs'][number]}_depth"]
        row, column = random.permutation(np.argwhere((depth > 0) & (depth < 1000)))[:100].T
        corner = full["west"][number], full["south"][number]
        found = slab.beneath(to_cartesian(corner + full["step"][number] * np.c_[column, row]))
        assert np.median(abs(found.depth_km - depth[row, column] / 10)) < 0.5, slab.name


def test_the_slab_at_illapel_dips_east_from_a_trench():
    places = to_cartesian([(-71.67, -31.57), (-73.5, -31.5), (30, 40)])
    found = SLABS["South America"].beneath(places)
    assert list(found.rows) == [0, 1]
    assert found.depth_km[0] == pytest.approx(31.3, abs=1)
    assert abs((found.strike_deg[0] + 180) % 360 - 180) < 15 < found.dip_deg[0] < 28
    assert found.outside_km[0] == 0 and 50 < found.up_dip_km[1] < 100


def test_contours_lie_at_their_depths_across_180_and_nowhere_in_africa():
    rows = slab_contours((175, -35, -170, -15)).query("name == 'Tonga-Kermadec-Hikurangi'")
    xy, row = shapely.get_coordinates(rows.geometry, return_index=True)
    found = SLABS["Tonga-Kermadec-Hikurangi"].beneath(to_cartesian(xy))
    assert np.median(abs(found.depth_km - rows["depth_km"].to_numpy()[row])) < 2
    assert xy[:, 0].min() < -179 and xy[:, 0].max() > 179
    assert slab_contours((10, -10, 30, 10)).empty
    assert slab_contours((-60, -40, -59, -39)).empty


def test_a_file_of_format_1_takes_slabs_and_gains_axes(tmp_path):
    stored, gpkg = Path(__file__).parents[1] / "stored/1/region.gpkg.gz", tmp_path / "old.gpkg"
    gpkg.write_bytes(gzip.decompress(stored.read_bytes()))
    thrust = read_layer(gpkg, "mechanisms").filter(regex="^(?!m.._nm)")
    thrust = thrust.assign(strike=0, dip=45, rake=90)
    write_layers(gpkg, {"slabs": slab_contours((-80, 0, -70, 10)), "mechanisms": thrust})
    (row,) = read_layer(gpkg, "mechanisms").itertuples()
    assert (row.faulting_class, row.t_plunge_deg, row.p_azimuth_deg % 180) == ("thrust", 90, 90)
    assert len(read_layer(gpkg, "slabs")) > 4

import itertools
import shutil

import cartopy
import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread

from gis import store
from gis.drawing import page, palette
from gis.drawing.beachball import turned
from gis.drawing.placement import Room
from gis.geodesy import destination
from gis.maps import KINDS, Contents, base_map, draw_map, draw_section
from gis.maps.faults import slip_marks
from gis.maps.profile import Profile, fitted_profile
from gis.maps.structures import crossings, fault_lines, slab_tops
from gis.maps.terrain import elevations
from layers.rows.selection import Selection
from tdmt.support.errors import InputError
from tdmt.tensor import double_couple


@pytest.fixture(autouse=True)
def _empty_cartopy_cache(tmp_path_factory, monkeypatch):
    cache = tmp_path_factory.mktemp("cartopy")
    monkeypatch.setitem(cartopy.config, "data_dir", cache)
    monkeypatch.setattr(page, "DOTS_PER_INCH", 100)
    yield
    assert not list(cache.iterdir())


@pytest.fixture
def figures(monkeypatch):
    """The figures that get saved."""
    saved, save = [], Figure.savefig

    def keep(figure, *arguments, **keywords):
        saved.append(figure)
        save(figure, *arguments, **keywords)

    monkeypatch.setattr(Figure, "savefig", keep)
    return saved


def words(figure):
    texts = figure.findobj(lambda each: hasattr(each, "get_text") and each.get_visible())
    return " | ".join(" ".join(each.get_text().split()) for each in texts)


def names_on_map(figure):
    return [text for text in figure.axes[0].texts if text.get_rotation() == 0]


EXPECTED = {
    "overview": [
        "Seismotectonics: Test Island",
        "80 earthquakes",
        "Long fault",
        "Synthetic",
        "Wai",
    ],
    "seismicity": ["Seismicity", "Plate boundary", "Magnitude", "179°W", "179°E", "Port $a_b$"],
    "mechanisms": ["9 mechanisms", "synthetic", "2001-02-03", "Relief: A cone"],
    "geology": ["Sediments (derived)", "Probable Quaternary", "Trace (schematic)", "Right-lateral"],
    "aftershocks": ["3 February 2001", "Rest of the first week", "Cluster (derived)", "M 7.0"],
    "subevents": ["2: Mw 6.9 9.0 s, 10 km deep", "egf", "90% region", "2 stations, on the globe"],
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_says_what_it_shows_and_its_labels_do_not_collide(
    island, tmp_path, figures, kind
):
    picture = imread(draw_map(island, tmp_path / "map.png", kind))[..., :3]
    said = words(figures[0])
    assert [each for each in EXPECTED[kind] if each not in said] == []
    assert (np.abs(picture - to_rgb(palette.DEPTHS[0])).max(axis=-1) < 0.02).sum() > 50
    boxes = [text.get_window_extent().padded(-0.5) for text in names_on_map(figures[0])]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_vector_formats_through_the_command(seismotect, island, tmp_path, figures, suffix, start):
    output = tmp_path / "new folder" / f"map.{suffix}"
    limits = "--bbox", 179.5, -17.5, -179.5, -16.5, "--min-magnitude", 6.5
    assert seismotect("map", island, "-o", output, "--title", "$5 <b> & $", *limits).code == 0
    assert output.read_bytes().startswith(start)
    assert "1 earthquake, M 7.0" in words(figures[0])


def test_a_fault_across_180_gives_a_map_a_few_degrees_wide(gpkg, layer):
    fault = layer("faults", [shapely.LineString([(179.5, -17), (-179.5, -17)])])
    store.write_layers(gpkg, {"faults": fault})
    west, _, east, _ = Contents(gpkg).region()
    assert 178 < west < 179.5 and 180.5 < east < 182


def test_one_inversion_alone_is_mapped_without_its_distant_stations(
    island, gpkg, tmp_path, figures
):
    names = "epicenters", "mechanisms", "subevents", "stations"
    layers = {name: store.read_layer(island, name).query("event_id == 'e0'") for name in names}
    store.write_layers(gpkg, layers)
    draw_map(gpkg, tmp_path / "map.png")
    assert "Subevents of the earthquake of 3 February 2001" in words(figures[0])
    assert np.ptp(figures[0].axes[0].get_xlim()) < 300e3


@pytest.mark.parametrize(
    "places",
    [[(10, 61)], [(0, 89.9), (120, 88)], [(x, x / 3) for x in range(-180, 180, 20)]],
    ids=["one point", "pole", "world"],
)
def test_rows_with_only_a_place_and_a_plane_are_mapped(gpkg, layer, tmp_path, figures, places):
    store.write_layers(gpkg, {"mechanisms": layer("mechanisms", places, strike=0, dip=90, rake=0)})
    draw_map(gpkg, tmp_path / "map.png")
    assert "Magnitude unknown" in words(figures[0])


def test_an_earthquake_is_counted_once_whichever_layers_know_it(gpkg, layer):
    epicenters = layer("epicenters", [(179.9, 0)], time="2001-02-03T04:05:06")
    times = ["2001-02-03T04:05:30", "2001-02-03", "2002-02-02T02:02:02", "2002-02-02T02:02:09"]
    sources = ["one", "two", "one", "three"]
    mechanisms = layer("mechanisms", [(-179.9, 0)] * 4, time=times, source=sources)
    store.write_layers(gpkg, {"epicenters": epicenters, "mechanisms": mechanisms})
    assert list(Contents(gpkg).earthquakes["time"].dt.second) == [6, 2]


def test_the_default_sequence_is_the_busiest_and_starts_from_its_largest(gpkg, layer):
    times = ["1990-01-01T01:01", "2000-01-01T01:01", "2000-01-02T01:01", "2000-01-03T01:01"]
    rows = layer("epicenters", [(0, 0)] * 4, time=times, magnitude=[7.5, 6.5, 7, 4])
    store.write_layers(gpkg, {"epicenters": rows})
    assert Contents(gpkg).mainshock(None)["magnitude"] == 7


def test_a_stray_earthquake_does_not_widen_the_map(gpkg, layer):
    places = [*map(tuple, np.random.default_rng(0).uniform(0, 1, (200, 2))), (9.0, 9.0)]
    store.write_layers(gpkg, {"epicenters": layer("epicenters", places)})
    assert max(Contents(gpkg).region()) < 1.5


def test_historical_earthquakes_are_stored_and_mapped(gpkg, layer, tmp_path, figures):
    rows = layer("epicenters", [(0, 0)] * 2, time=["1530-09-01", "2001-02-03"], magnitude=[8, 5])
    store.write_layers(gpkg, {"epicenters": rows, "mechanisms": layer("mechanisms", [(0, 0)])})
    draw_map(gpkg, tmp_path / "map.png", "aftershocks", Selection(end="1600"))
    assert "1 September 1530" in words(figures[0])


def test_at_61_north_directions_and_the_scale_are_true(gpkg, layer, tmp_path):
    store.write_layers(gpkg, {"epicenters": layer("epicenters", [(-150, 61)])})
    with base_map(Contents(gpkg), tmp_path / "map.png", "Alaska") as sheet:
        start, end = sheet.to_points(*destination(-150, 61, 30, [-10, 10]))
        by_cartopy = (
            cartopy.crs.PlateCarree()._as_mpl_transform(sheet.axes).transform([(-149, 61.2)])
        )
        assert sheet.points.transform(sheet.to_points([-149], [61.2])) == pytest.approx(by_cartopy)
    assert np.degrees(np.arctan2(*(end - start))) == pytest.approx(30, abs=0.05)
    assert np.hypot(*(end - start)) * sheet.km_per_point == pytest.approx(20, rel=0.005)


def test_relief_is_resampled_in_place_across_180(island):
    found = elevations(store.read_relief(island), np.arange(170, 182, 0.05), np.array([-17.0]))
    assert found[0, [180, 220]] == pytest.approx([2500 - 2080 * 4 / 3.9] * 2, abs=5)
    assert np.isnan(found[0, 0])


def test_balls_at_one_place_move_clear_of_each_other_and_stay_on_the_map():
    room = Room(200, 200)
    centres = np.array([room.place_ball(np.array([5.0, 100]), 8)[0] for _ in range(25)])
    assert min(np.hypot(*(a - b)) for a, b in itertools.combinations(centres, 2)) > 16
    assert centres.min() > 8


@pytest.mark.parametrize("ends", [[(0, 0), (0, 100)], [(0, 100), (0, 0)]])
def test_slip_marks_do_not_depend_on_the_way_a_trace_was_drawn(ends):
    def vertices(sense, dip_azimuth_deg):
        marks = slip_marks(shapely.LineString(ends), sense, dip_azimuth_deg)
        return np.vstack([path.vertices for _, path in marks])

    assert vertices("reverse", 100)[:, 0].min() > -1e-9
    assert vertices("normal", 260)[:, 0].max() < 1e-9
    for sense, west_moves_north in (("dextral", True), ("sinistral", False)):
        arrows = vertices(sense, np.nan)
        west_barb = arrows[arrows[:, 0].argmin()]
        assert (west_barb[1] > arrows[:, 1].mean()) == west_moves_north


def test_a_section_names_its_scale_faults_and_side_view(seismotect, island, tmp_path, figures):
    line = "--line", 179.9, -18, -179.9, -16, "--width", 200
    assert seismotect("section", island, "-o", tmp_path / "section.png", *line).code == 0
    said = words(figures[0])
    for each in ("Depth (km)", "Long fault", "from the side", "subevent 2", "200 km wide", "scale"):
        assert each in said


@pytest.mark.parametrize(
    ("strike", "dip_deg", "azimuth_deg", "runs_km"),
    [(0, 45, 90, [20]), (180, 45, 270, [-20]), (60, 45, 150, [40]), (0, 45, None, [-20, 20])],
)
def test_a_section_shows_the_apparent_dip(layer, strike, dip_deg, azimuth_deg, runs_km):
    trace = shapely.LineString([destination(10, 0, strike, km) for km in (-30, 30)])
    faults = layer("faults", [trace], dip_deg=dip_deg, dip_azimuth_deg=azimuth_deg)
    profile = Profile((9, 0), (11, 0), 50)
    lines = list(fault_lines(crossings(faults, profile), profile))
    assert [ends[1, 0] - 111.3 for *_, ends in lines] == pytest.approx(runs_km, abs=0.3)
    assert all(is_mapped == (azimuth_deg is not None) for _, is_mapped, _ in lines)


def test_a_section_shows_the_slab_where_there_is_one():
    along_km, depth_km, _ = slab_tops(Profile((-74, -31), (-69, -31), 50))["South America"]
    assert np.isnan(depth_km[0]) and 20 < np.interp(220, along_km, depth_km) < 40
    assert not slab_tops(Profile((10, 0), (15, 0), 50))


def test_a_map_highlights_the_likely_faults(island, tmp_path, figures):
    draw_map(island, tmp_path / "map.png")
    said = words(figures[0])
    assert "70% to 100%" in said and "30% to 70%" not in said


def test_offsets_from_a_section_across_180():
    profile = Profile((179, 0), (-179, 0), 50)
    along_km, right_km = profile.offsets_km(np.array([-179.5]), np.array([-0.1]))
    assert (along_km[0], right_km[0]) == pytest.approx((166.98, 11.06), abs=0.02)


@pytest.mark.parametrize(("deepest_km", "azimuth_deg"), [(600, 90), (20, 0)])
def test_a_fitted_section_runs_across_a_slab_and_along_a_fault(layer, deepest_km, azimuth_deg):
    down, along = np.random.default_rng(0).uniform(size=(2, 300))
    places = list(zip(180 - down * deepest_km / 110, 12 * along - 6, strict=True))
    profile = fitted_profile(layer("epicenters", places, depth_km=down * deepest_km))
    assert abs(np.sin(np.radians(profile.azimuth_deg - azimuth_deg))) < 0.1


def test_a_section_of_one_earthquake(island, tmp_path, figures):
    draw_section(island, tmp_path / "one.png", selection=Selection(min_magnitude=7))
    assert "1 earthquake" in words(figures[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["map", "-o", "a.jpg"], "not a picture format"),
        (["map", "-o", "a.png", "--kind", "pretty"], "no kind of map called 'pretty'"),
        (["map", "-o", "a.png", "--kind", "mechanisms", "--start", "2030"], "widen it"),
        (["map", "-o", "a.png", "--kind", "subevents", "--event-id", "zz"], "no event 'zz'"),
        (["map", "-o", "a.png", "--kind", "subevents", "--event-id", "e70"], "no subevents of"),
        (["section", "-o", "a.png", "--line", -17, 179, -17, 181], "longitude, latitude"),
        (["section", "-o", "a.png", "--line", 0, 0, 1, 1], "along this line"),
        (["section", "-o", "a.png", "--width", -5], "positive --width"),
    ],
)
def test_bad_requests(seismotect, island, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    run = seismotect(arguments[0], island, *arguments[1:])
    assert (run.code, message in run.err, list(tmp_path.iterdir())) == (2, True, []), run.err


def test_a_swarm_fills_its_map_and_a_lone_earthquake_does_not(gpkg, layer):
    for count, widths_km in ((1, (140, 160)), (6, (2.2, 10))):
        places = [(0.004 * n, 0.003 * n) for n in range(count)]
        store.write_layers(gpkg, {"epicenters": layer("epicenters", places)})
        west, _, east, _ = Contents(gpkg).region()
        assert widths_km[0] < 111.2 * (east - west) < widths_km[1]


def test_outdated_clusters_are_called_so(island, gpkg, layer, figures):
    shutil.copy(island, gpkg)
    store.write_layers(gpkg, {"epicenters": layer("epicenters", [(179, -17)])})
    draw_map(gpkg, gpkg.with_suffix(".png"), "aftershocks")
    assert "Outdated cluster" in words(figures[0])


def test_a_file_with_no_base_layers_is_drawn_on_the_shipped_ones(gpkg, layer, tmp_path, figures):
    store.write_layers(gpkg, {"epicenters": layer("epicenters", [(137, 33), (143, 39)])})
    draw_map(gpkg, tmp_path / "map.png")
    said = words(figures[0])
    wanted = "Tokyo", "ETOPO5", "Natural Earth", "Plate boundary", "top of a slab", "100 km"
    assert [each for each in wanted if each not in said] == []
    assert store.layer_names(gpkg) == ["epicenters"]


def test_a_selection_keeps_the_depth_scale_of_the_whole_file(gpkg, layer):
    rows = layer("epicenters", [(0, n / 9) for n in range(60)], depth_km=[5] * 40 + [600] * 20)
    store.write_layers(gpkg, {"epicenters": rows})
    assert Contents(gpkg, Selection(max_depth_km=10)).depth_limits_km == (70, 150, 300, 500)


@pytest.mark.parametrize("box", [(-180, 70, 180, 90), (100, -90, -100, -65)])
def test_near_a_pole_directions_and_the_scale_are_true(gpkg, layer, tmp_path, box):
    store.write_layers(gpkg, {"epicenters": layer("epicenters", [(0, 0)])})
    with base_map(Contents(gpkg), tmp_path / "map.png", "Pole", box=box) as sheet:
        ends = sheet.to_points(*destination(120, (box[1] + box[3]) / 2, 30, [-10, 10]))
    (north_deg,) = sheet.north_deg(ends.mean(axis=0, keepdims=True))
    assert abs(north_deg) > 50 and sheet.holds(ends).all()
    assert np.degrees(np.arctan2(*(ends[1] - ends[0]))) == pytest.approx(30 + north_deg, abs=0.1)
    assert np.hypot(*(ends[1] - ends[0])) * sheet.km_per_point == pytest.approx(20, rel=0.005)


def test_a_turned_ball_has_a_turned_strike():
    found = turned([double_couple(10, 50, 70)], np.array([35.0]))
    assert found[0] == pytest.approx(double_couple(45, 50, 70))


@pytest.mark.parametrize("projection", [None, cartopy.crs.Orthographic(170, -30)])
def test_a_map_on_the_callers_axes_follows_them_through_a_layout(gpkg, layer, projection):
    places = [(178, -20), (-178, -10), (179, -15)]
    store.write_layers(gpkg, {"epicenters": layer("epicenters", places, depth_km=10)})
    figure = Figure(layout="constrained", dpi=60)
    other, ax = figure.add_subplot(121), figure.add_subplot(122, projection=projection)
    assert draw_map(gpkg, ax=ax) is ax and figure.axes == [other, ax]
    figure.set_size_inches(12, 7)
    ax.set_ylim(np.quantile(ax.get_ylim(), [0.1, 0.8]))
    figure.draw_without_rendering()
    dots = next(each for each in ax.collections if each.get_zorder() == 4)
    own = cartopy.crs.PlateCarree()._as_mpl_transform(ax) if projection else ax.transData
    drawn = dots.get_offset_transform().transform(dots.get_offsets())
    assert np.asarray(drawn) == pytest.approx(own.transform(np.mod(places, [360, -90])), abs=0.05)
    assert "Depth" in words(ax)


def test_a_projection_that_cuts_the_map_is_refused(island):
    ax = Figure().add_subplot(projection=cartopy.crs.PlateCarree())
    with pytest.raises(InputError, match="cuts the map in two"):
        draw_map(island, ax=ax)

import pytest
from obspy import Stream, Trace

from tdmt.geometry import Station
from tdmt.records.stations import read_stations, stations_near, with_coordinates
from tdmt.support.errors import InputError


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("sta,lat,lon,elev\nPFO,33.6,-116.5,1.2\n", "PFO"),
        (
            "#Network|Station|Latitude|Longitude|SiteName\nAZ|PFO|33.6|-116.5|Pinyon Flat\n",
            "AZ.PFO",
        ),
        ("name;latitude;longitude\naz.pfo;33,6;243,5\n", "AZ.PFO"),
        ("PFO 33.6 -116.5\n", "PFO"),
    ],
)
def test_tables_of_stations_are_read(tmp_path, text, name):
    (tmp_path / "stations.txt").write_text(text)
    assert read_stations(tmp_path / "stations.txt") == [Station(name, 33.6, -116.5)]


def test_a_station_in_two_places_is_refused(tmp_path):
    (tmp_path / "stations.csv").write_text("sta,lat,lon\nPFO,33.6,-116.5\nPFO,34.6,-116.5\n")
    with pytest.raises(InputError, match="line 3: PFO is listed before"):
        read_stations(tmp_path / "stations.csv")


def test_the_nearest_table_places_the_records_of_its_network(tmp_path):
    folder = tmp_path / "pair" / "mainshock"
    folder.mkdir(parents=True)
    (tmp_path / "stations.csv").write_text("sta,lat,lon\nPFO,1,2\n")
    (folder.parent / "Stations.csv").write_text("net,sta,lat,lon\nAZ,PFO,33.6,-116.5\n")
    stream = Stream([Trace(header={"network": code, "station": "PFO"}) for code in ("AZ", "II")])
    ours, other = with_coordinates(stream, stations_near([folder]))
    assert ours.stats.coordinates.latitude == 33.6
    assert "coordinates" not in other.stats
    assert "coordinates" not in stream[0].stats

from itertools import pairwise

import pytest

from cpsched.formats.maps import read_track
from tests.formats.maps.sketches import geojson, station

STATIONS = (station("A", 0), station("B", 5000), station("C", 10_000))


@pytest.fixture
def read(tmp_path):
    """Read features, or a file's bytes, for a line of stations: by default A, B and C, 5 km apart."""

    def run(content, stations=STATIONS, **options):
        path = tmp_path / "map.dat"
        path.write_bytes(content if isinstance(content, bytes) else geojson(content))
        return read_track(path, stations, list(pairwise(each.id for each in stations)), **options)

    return run

import numpy as np
import pytest

import ibmtag
from ibmtag.report.figures.tracks import plot_fish


@pytest.mark.filterwarnings("error::ibmtag.common.errors.IbmtagWarning")  # as when many fish reach the edge
def test_skipjack_spread_through_the_warm_pool_and_a_few_per_cent_are_caught_each_month(tmp_path):
    (tmp_path / "ocean.toml").write_text("[synthetic]\nresolution = 0.5")
    fields = ibmtag.open_fields(tmp_path / "ocean.toml")
    lon, lat = np.repeat([[150.5, 150.5, 155.5, 158.5], [-4.5, -6.5, -5.5, -8.5]], 500, axis=1)
    tracks = ibmtag.track(fields, lon, lat, start="2008-01-15", duration="360 days", every="30 days", seed=1)
    end = tracks.isel(obs=-1)
    in_five_degree_squares = np.histogram2d(end.lon, end.lat, [np.arange(110, 211, 5), np.arange(-40, 36, 5)])[0]
    assert in_five_degree_squares.max() < 0.1 * lon.size
    assert (abs(end.lat) < 20).mean() > 0.8
    monthly = np.diff(tracks.recapture.mean("trajectory")) / tracks.survival.mean("trajectory").values[:-1]
    assert 0.005 < np.median(monthly) < 0.05
    assert "Synthetic ocean" in [text.get_text() for text in plot_fish(tracks)[0].texts]

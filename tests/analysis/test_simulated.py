"""The analysis on the tallies of real simulations."""

from pathlib import Path

import numpy as np
import pytest

from ibmtag.analysis.analyse import analyse
from ibmtag.study import load_study
from tests.analysis.toy import pick
from tests.studies import simulate, write_ocean, write_study

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.common.errors.IbmtagWarning", "error::RuntimeWarning")

ALL_FOUR = "Bismarck Sea + New Britain + Isabel + The Slot"


def test_no_bias_when_moving_fish_meet_uniform_mortality(tmp_path):
    write_ocean(tmp_path / "ocean.nc", fishing_mortality=np.full((8, 30, 50), 0.1))
    study = load_study(
        write_study(
            tmp_path,
            time={"period": "30.4375 days", "periods": 5, "releases": 4, "parts": 2},
            tags={"initial_loss": 0.2, "reporting": 0.5},
            analysis={"draws": 0, "models": ["brownie1", "brownie0", "brownie0p", "rates"]},
        )
    )
    bias = analyse(study, simulate(study)).tables["bias"]
    assert (bias.groupby(["design", "model", "reference", "parameter"]).relative_error.count() >= 2).all()
    assert bias.relative_error.abs().max() < 1e-4
    for parameter, value in {"F": 0.1, "M": 0.15, "S": np.exp(-0.25), "f": 0.16 * -np.expm1(-0.25)}.items():
        np.testing.assert_allclose(pick(bias, parameter=parameter).realised, value, rtol=1e-4)


def test_the_papers_study_file_gives_all_its_experiments():
    study = load_study(Path(__file__).parents[2] / "experiments" / "scutt-phillips-2024.toml").changed(
        particles={"per_site": 200, "unmarked": 8000}, synthetic={"resolution": 1.0}, analysis={"draws": 0}
    )
    summary = analyse(study, simulate(study)).tables["summary"]
    assert len(summary) == 16 * 2 * 17 * 2
    error = pick(summary, model="brownie1", parameter="f").set_index(["design", "reference"]).median_absolute_error
    assert error["Bismarck Sea", "region"] > 2 * error["Bismarck Sea", "marked"]
    assert error[ALL_FOUR, "region"] > error["ideal", "region"]


def test_the_skipjack_study_shows_the_published_pattern(reference_data):
    path = reference_data.parent / "studies" / "skipjack-2008.toml"
    if not path.exists():
        pytest.skip(f"{path} is missing")
    study = load_study(path).changed(particles={"per_site": 1000, "unmarked": 20_000}, analysis={"draws": 0})
    summary = analyse(study, simulate(study, detail=False)).tables["summary"]
    error = pick(summary, model="brownie1", reference="region").set_index(["parameter", "design"]).median_absolute_error
    # Within a factor of two of an independent implementation, whose rule at the coast was rough.
    np.testing.assert_array_less(
        np.abs(np.log2(error["S"][["ideal", "Bismarck Sea", ALL_FOUR]] / [0.03, 0.10, 0.12])), 1
    )
    np.testing.assert_array_less(
        np.abs(np.log2(error["f"][["ideal", "Bismarck Sea", ALL_FOUR]] / [0.09, 1.0, 0.28])), 1
    )

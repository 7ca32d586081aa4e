"""Values of a SEAPODYM file and of a user's behaviour can be freed, and come back from synthetic tags."""

import numpy as np
import pytest

import ibmtag
from examples import synthetic_seapodym
from ibmtag.estimation.fitting import fit_simulator, tag_sample
from ibmtag.estimation.parameters import free_parameters, study_at
from ibmtag.estimation.synthetic import site_releases, true_tags
from ibmtag.estimation.tables import parameter_table
from ibmtag.estimation.trials import Execution, open_trials
from tests.studies import write_study

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.IbmtagWarning")
STUDY = {
    "time": {"start": "2008-01-01", "periods": 4, "releases": 2, "step": "3 days"},
    "region": {"box": [150, 170, -5, 5]},
    "sites": [{"name": "East", "lon": 160, "lat": 0, "size": 2, "tags": 20_000}],
    "fields": {"seapodym": "skipjack.xml"},
    "species": {"release_length_cm": 45},
    "seapodym": {"sigma_convention": "day", "fisheries": {"S1": {"q": 0.01}}},
}
SWIMMER = """
import ibmtag

@ibmtag.per_fish(parameters={"speed": 0.05})
def eastward(fish):
    fish.swim_u = fish.speed
"""


@pytest.mark.parametrize(
    ("key", "changes"),
    [
        ("seapodym.sigma_species", {}),
        ("behaviour.parameters.speed", {"behaviour": {"per_fish": "fish.py:eastward"}}),
    ],
)
def test_a_freed_value_is_recovered_from_a_wrong_start(tmp_path, key, changes):
    synthetic_seapodym.write(tmp_path)
    (tmp_path / "fish.py").write_text(SWIMMER)
    estimate = {"free": ["catchability", key], "zone_size": 2, "particles": 10_000, "unmarked": 1000}
    study = ibmtag.load_study(write_study(tmp_path, STUDY, estimate=estimate, **changes), allow_code=True)
    fields, how, offsets = ibmtag.open_fields(study), Execution(threads=1), [0.4, 0.5]
    parameters = free_parameters(study, fields)
    truth = study_at(study, parameters, offsets).changed(seed=study.seed + 1, estimate={"particles": 100_000})
    observed = true_tags(truth, site_releases(study, fields), study, fields, how).draw(np.random.default_rng(1))
    with open_trials(study, parameters, how) as trials:
        fit = fit_simulator(trials, observed, tag_sample(observed, study, fields))
    found = parameter_table(parameters, fit)
    assert fit.converged
    true = [float(parameter.value(offset)) for parameter, offset in zip(parameters, offsets, strict=True)]
    assert found.estimate.tolist() == pytest.approx(true, rel=0.1)

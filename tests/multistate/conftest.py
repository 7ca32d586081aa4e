from pathlib import Path

import numpy as np
import pytest

from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures


@pytest.fixture(scope="session")
def example():
    return Path(__file__).parents[2] / "examples" / "multistate"


@pytest.fixture(scope="session")
def design():
    """Twelve monthly cohorts in each of two regions."""
    effort = np.random.default_rng(0).uniform(5, 15, (12, 2))
    return MultistateRecaptures(
        np.full((12, 2), 2000), effort=effort, efficiency=[0.8, 0.6], tag_survival=0.9, regions=["west", "east"]
    )


@pytest.fixture(scope="session")
def rates():
    return {"M": 0.1, "q": [0.005, 0.01], "movement": [[0.85, 0.15], [0.25, 0.75]]}

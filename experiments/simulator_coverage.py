"""How often the 95% intervals of `ibmtag estimate` cover the truth, when the model is true.

    python experiments/simulator_coverage.py --data-sets 200

The study is small and synthetic: a gyre, two sites, and fishing in a patch. Each data set is a new draw of tags, fitted
from wrong starting values with new particles. With --spread, the true catchability also varies by period.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import xarray as xr

import ibmtag
from ibmtag.estimation.estimate import region_rates
from ibmtag.estimation.parameters import free_parameters, study_at
from ibmtag.estimation.synthetic import site_releases, true_tags
from ibmtag.estimation.tables import parameter_table
from ibmtag.estimation.trials import Execution

TRUE_SCALES = (1.6, 1.4, 0.6, 1.5)  # of catchability, M, diffusivity and currents
STUDY = {
    "time": {"start": "2010-01-01", "periods": 6, "releases": 3, "step": "4 days"},
    "region": {"box": [144, 160, -6, 6]},
    "sites": [{"name": "West", "lon": 148.5, "lat": 1.5}, {"name": "East", "lon": 155.5, "lat": -2.5}],
    "fields": {
        "diffusivity": {"value": 10_000, "units": "m^2/s"},
        "natural_mortality": {"value": 0.15, "units": "1/month"},
    },
    "estimate": {"zone_size": 2, "particles": 20_000, "unmarked": 10_000},
}


def ocean() -> xr.Dataset:
    lon, lat = np.arange(140.5, 164), np.arange(-9.5, 10)
    x, y = np.meshgrid(np.pi * (lon - 140) / 24, np.pi * (lat + 10) / 20)
    fields = {
        "u": (0.1 * np.sin(x) * np.cos(y), "m/s"),
        "v": (-0.083 * np.cos(x) * np.sin(y), "m/s"),
        "fishing_mortality": (0.005 + 0.08 * np.exp(-((x - 1.3) ** 2 + (y - 1.6) ** 2) / 0.4), "1/month"),
    }
    return xr.Dataset(
        {name: (("lat", "lon"), values, {"units": units}) for name, (values, units) in fields.items()},
        {"lat": lat, "lon": lon},
    )


def coverage(data_sets: int, spread: float, execution: Execution) -> pd.DataFrame:
    study = ibmtag.load_study(STUDY).with_fields(ocean())
    fields = ibmtag.open_fields(study)
    parameters, releases = free_parameters(study, fields), site_releases(study, fields)
    particles = 100_000 if spread else 2_000_000  # with a spread, each data set has a truth of its own
    truth = study_at(study, parameters, np.log(TRUE_SCALES)).changed(
        estimate={"particles": particles, "unmarked": particles}
    )
    rows = []
    for number in range(data_sets):
        rng = np.random.default_rng(number)
        if spread or not number:
            effects = tuple(rng.normal(0, spread, study.time.periods).tolist())
            tags = true_tags(truth.changed(seed=number), releases, study, fields, execution, effects)
        rates, fit = region_rates(tags.draw(rng), study.changed(seed=number), fields, execution)
        for row, scale in zip(parameter_table(parameters, fit).itertuples(), TRUE_SCALES, strict=True):
            rows.append((row.parameter, row.estimate, row.se, row.lower, row.upper, scale * row.start))
        for (name, rate), true in zip(rates.items(), tags.rates, strict=True):
            rows += [(f"the region's {name}", *values) for values in zip(*rate[:4], true, strict=True)]
    table = pd.DataFrame(rows, columns=["quantity", "estimate", "se", "lower", "upper", "truth"])
    table["covered"], table["error"] = table.truth.between(table.lower, table.upper), table.estimate / table.truth - 1
    table["stated"] = table.se / table.truth
    columns = {
        "covered": ("covered", "mean"),
        "bias": ("error", "mean"),
        "sd": ("error", "std"),
        "stated_se": ("stated", "mean"),
    }
    return table.groupby("quantity", sort=False).agg(**columns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument("--spread", type=float, default=0, help="of the logarithm of catchability between periods")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ibmtag.IbmtagWarning)
    print(f"{options.data_sets} synthetic data sets. Rates are pooled over the periods.")
    found = coverage(options.data_sets, options.spread, Execution(threads=options.threads))
    print(found.to_string(float_format="{:.1%}".format))

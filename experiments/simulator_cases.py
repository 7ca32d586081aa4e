"""The error of the simulator's f, beside Brownie's, on tags from truths that the fit is not told.

    python experiments/simulator_cases.py skipjack-2008.toml --data-sets 5

The study is the skipjack study, with SEAPODYM's cohort and the purse-seine effort of 2008 to 2010. The recaptures are
synthetic. In every truth catchability is 1.6 times the study's and M 1.4 times, and the fit starts from the study.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import ibmtag
from ibmtag.common.scores import rms
from ibmtag.estimation import tables
from ibmtag.estimation.cautions import of_density
from ibmtag.estimation.estimate import by_density
from ibmtag.estimation.fitting import fit_simulator, tag_sample
from ibmtag.estimation.parameters import free_parameters
from ibmtag.estimation.region import rates_with_intervals
from ibmtag.estimation.synthetic import site_releases, true_tags
from ibmtag.estimation.trials import Execution, open_trials

CASES = {
    "A": "diffusivity x 0.5, velocity x 0.6",
    "B": "the other year's ocean and density",
    "C": "F follows sets, not days",
    "D": "log-normal catchability: sd 0.5 by cell and month, 0.3 by month",
    "E": "B and D, and diffusivity x 0.5",
    "F": "the fit takes the unmarked fish to be uniform",
}
YEARS = (2008, 2009)
OCEAN = ("u", "v", "diffusivity", "density")


def truth_of(study: ibmtag.Study, case: str, rng: np.random.Generator, folder: Path) -> ibmtag.Study:
    fleet, year = study.fleets[0], int(str(study.time.start)[:4])
    fields: dict = {name: {} for name in OCEAN} | {"natural_mortality": {"scale": 1.4}}
    if case in "AE":
        fields["diffusivity"]["scale"] = 0.5
    if case == "A":
        fields["u"]["scale"], fields["v"]["scale"] = 0.6 * study.fields.u.scale, 0.6 * study.fields.v.scale
    if case in "BE":  # the files begin with 2008, so these dates bring the other year's frames to this year
        for name in OCEAN:
            fields[name]["time"] = {"start": f"{2007 if year == 2008 else 2009}-01-15"}
    effort = pd.read_csv(fleet.effort.path)
    if case == "C":
        sets = effort.filter(like="sets").sum(axis=1)
        effort["days"] = sets * effort["days"].sum() / sets.sum()
    if case in "DE":
        month = effort.groupby(list(effort.columns[:2])).ngroup()
        effort["days"] *= log_normal(rng, 0.5, len(effort)) * log_normal(rng, 0.3, month.max() + 1)[month]
    effort.to_csv(path := folder / f"{rng.integers(1 << 60)}.csv", index=False)
    changed = {"name": fleet.name, "catchability": 1.6 * fleet.catchability, "effort": {"path": str(path)}}
    return study.changed(fields=fields, fleets=[changed], estimate={"particles": 200_000, "unmarked": 200_000})


def log_normal(rng: np.random.Generator, sd: float, count: int) -> np.ndarray:
    return rng.lognormal(-(sd**2) / 2, sd, count)


def try_case(base: ibmtag.Study, case: str, year: int, data_sets: int, execution: Execution) -> list[dict]:
    study = base.changed(time={"start": f"{year}-01-15"})
    told = study.changed(fields={"density": None}) if case == "F" else study
    fields, rows = ibmtag.open_fields(told), []
    for number in range(data_sets):
        rng = np.random.default_rng([year, ord(case), number])
        if number == 0 or case in "DE":  # only these truths are random
            with tempfile.TemporaryDirectory() as folder:
                truth = truth_of(study, case, rng, Path(folder))
                tags = true_tags(truth, site_releases(told, fields), told, fields, execution)
        observed, start = tags.draw(rng), told.changed(seed=number + 1)
        with open_trials(start, free_parameters(start, fields), execution) as trials:
            fit = fit_simulator(trials, observed, tag_sample(observed, start, fields))
            rates = rates_with_intervals(trials, fit, observed.released)
            row = {"case": case, "year": year, "data_set": number + 1, "recaptures": observed.recaptures["count"].sum()}
            if case == "F":
                densities = tables.density_table(by_density(trials, fit.trial, observed.released, rates))
                row["warned"] = any(of_density({"rates_by_density": densities}))
        brownie = tables.pooled_rates(study.analysis.models[0], observed, study.time)
        for model, found in ("brownie1", brownie), ("simulator", rates):
            row[f"{model}_f"] = rms(found["f"].estimate / tags.rates[1] - 1)
            row[f"{model}_S"] = rms(found["S"].estimate / tags.rates[0] - 1)
        rows.append(row | {"rounds": fit.rounds, "converged": fit.converged})
        print(
            *(
                f"{key} {value:.3g}" if isinstance(value, float) else f"{key} {value}"
                for key, value in rows[-1].items()
            ),
            sep=", ",
            flush=True,
        )
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study")
    parser.add_argument("--cases", default="".join(CASES))
    parser.add_argument("--data-sets", type=int, default=5, help="for each case and year")
    parser.add_argument("--particles", type=int, help="of each fit. Default: as in `ibmtag estimate`")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ibmtag.IbmtagWarning)
    study = ibmtag.load_study(options.study).changed(
        estimate={"particles": options.particles} if options.particles else {}
    )
    how = Execution(threads=options.threads)
    found = [
        row for case in options.cases for year in YEARS for row in try_case(study, case, year, options.data_sets, how)
    ]
    means = pd.DataFrame(found).drop(columns=["year", "data_set"]).astype({"case": str}).groupby("case").mean()
    print("\nRMS error over the 12 months, averaged over both years and all data sets (synthetic tags):")
    print(means.assign(truth=pd.Series(CASES)).to_string(float_format="{:.3f}".format))

"""What a reader must be told before trusting an estimate, from its tables alone."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ibmtag.study import Study

DENSITIES = {
    "study": "the study's density",
    "uniform": "a uniform density",
    "movement": "the density that the fitted movement produces",
}
DISAGREEMENT = 0.15
OVERDISPERSED = 2.0
CONFOUNDED = 0.95
NOISY = 0.4  # of a parameter's variance
UNREACHED = 0.05  # of the recaptures
_REMEDIES = {
    "period": "check the effort, or set estimate.skip_periods",
    "time at liberty": "set estimate.skip_periods, or check tag loss",
    "distance moved": "free more kinds of movement, or let diffusivity vary in space",
    "zone": "free a drift, add currents or a habitat, or check the effort",
}

Tables = Mapping[str, pd.DataFrame]


def cautions(tables: Tables, study: Study) -> list[str]:
    return [*_of_fit(tables, study), *_of_parameters(tables), *of_density(tables)]


def _of_fit(tables: Tables, study: Study) -> Iterator[str]:
    fit = tables["fit"].iloc[0]
    if not fit["converged"]:
        yield (
            f"The fit had not settled after {fit['rounds']} rounds, so its numbers are not final. Fit "
            "fitted-study.toml to go on, with more estimate.particles or fewer free parameters."
        )
    if len(bad := tables["misfit"].query("bad")):
        ways = " and ".join(
            f"by {row.by} ({row.misplaced:.0%} of recaptures are misplaced)" for row in bad.itertuples()
        )
        worst = bad["by"][(bad["misplaced"] - bad["by_chance"]).idxmax()]
        steady = worst == "period" and not study.estimate.catchability_by_period
        remedy = "let catchability vary by period, or check the effort" if steady else _REMEDIES[worst]
        yield f"The model fits badly {ways}, so the intervals understate the error. To mend it, {remedy}."
    if study.estimate.counts == "poisson" and fit["pearson_ratio"] > OVERDISPERSED:
        yield (
            f"Counts vary {fit['pearson_ratio']:.0f} times as much as Poisson counts do, so the intervals are about "
            f'{fit["pearson_ratio"] ** 0.5:.1f} times too narrow. Set estimate.counts = "negative binomial".'
        )
    if fit["unreached"] > UNREACHED * fit["fitted"]:
        yield (
            f"{fit['unreached'] / fit['fitted']:.0%} of the recaptures lie where no simulated fish was caught, and "
            "count for nothing. Raise estimate.particles or estimate.zone_size, or free more kinds of movement."
        )


def _of_parameters(tables: Tables) -> Iterator[str]:
    parameters, pairs = tables["parameters"], tables["correlations"]
    for row in parameters[~parameters["identified"]].itertuples():
        others = pairs[(pairs["parameter"] == row.parameter) & (pairs["other"] != row.parameter)]
        twins = others["other"][others["correlation"].abs() > CONFOUNDED]
        cause = f"cannot tell it from {' and '.join(twins)}" if len(twins) else "say little about it"
        yield (
            f"{row.parameter} is not identified: the recaptures {cause}, and its estimate rests on the prior about "
            "the starting value. Take it out of estimate.free, and set it from other knowledge."
        )
    noisy = parameters["parameter"][parameters["identified"] & (parameters["variance_from_particles"] > NOISY)]
    if len(noisy):
        yield f"The particles' own noise widens the interval of {', '.join(noisy)}. Raise estimate.particles."


def of_density(tables: Tables) -> Iterator[str]:
    if "rates_by_density" not in tables:
        return
    differences = (
        tables["rates_by_density"].query("parameter == 'f'").groupby("density", sort=False)["difference"].max()
    )
    if len(apart := differences[differences > DISAGREEMENT]):
        changes = " and ".join(f"by {change:.0%} under {DENSITIES[name]}" for name, change in apart.items())
        yield (
            f"The region's f depends on where the unmarked fish are, which tags cannot tell: it changes {changes}. "
            "The intervals do not include this. Give the best density that you have as [fields.density]."
        )
    if differences.isna().get("movement") and differences.notna().any():
        yield "The fitted movement empties the region of fish, so its f rests on the study's density alone."

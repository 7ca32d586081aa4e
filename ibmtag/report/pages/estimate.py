"""The page of the simulator fitted to recaptures."""

from functools import partial

import pandas as pd

from ibmtag.analysis.results import EstimateResults
from ibmtag.estimation.cautions import DENSITIES, of_density
from ibmtag.report.figures import estimate as figures
from ibmtag.report.pages import sections
from ibmtag.report.pages.parts import Column, PageTable, Picture, Section
from ibmtag.report.selection import where
from ibmtag.report.wording import capital, counted, number, parameter_name, percent

_INTERVAL = {"estimate": Column("Estimate"), "lower": Column("Lower"), "upper": Column("Upper")}


def verdict(results: EstimateResults) -> list[str]:
    tables = results.tables
    doubts = [
        words
        for words, holds in (
            ("the fit did not settle", not tables["fit"].converged.iloc[0]),
            ("the model fits the recaptures badly", tables["misfit"].bad.any()),
            ("not every parameter is identified", not results.parameters.identified.all()),
            ("f depends on where the unmarked fish are", any(of_density(tables))),
        )
        if holds
    ]
    judgement = f"Take care: {_joined(doubts)}." if doubts else "The model fits the recaptures."
    if results.rates.empty:
        return [f"The places of the recaptures give {_joined(list(results.parameters.parameter))}. {judgement}"]
    mean, period = (
        where(results.rates, model="simulator").groupby("parameter").estimate.mean(),
        results.study.time.period,
    )
    return [
        f"In an average {str(period).removeprefix('1 ')}, {percent(mean['S'])} of the region's fish survive, and "
        f"{percent(mean['f'])} are caught by a fleet that would report their tag. {judgement}"
    ]


def main_picture(results: EstimateResults) -> Picture | None:
    if results.rates.empty:
        return _by(results, "distance", "Recaptures by the distance moved.")
    return _rates(results, "f")


def next_steps(results: EstimateResults) -> list[str]:
    tables = results.tables
    steps = {
        "See below where the model misses the recaptures, and give it what it lacks.": tables["misfit"].bad.any(),
        "Fix the parameters that are not identified, and fit again.": not results.parameters.identified.all(),
        "Find out where the unmarked fish are, from surveys or a stock model.": any(of_density(tables)),
        "Plan the next programme at the fitted values: ibmtag design fitted-study.toml.": not results.rates.empty,
    }
    return [step for step, applies in steps.items() if applies]


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def parameters(results: EstimateResults) -> Section:
    frame = results.parameters.assign(identified=results.parameters.identified.map({True: "yes", False: "no"}))
    columns = {
        "parameter": Column("Parameter"),
        **_INTERVAL,
        "units": Column("Units"),
        "start": Column("Start", meaning="the study's value"),
        "identified": Column("Identified", meaning="whether the recaptures decide it, rather than the prior"),
    }
    caption = "Lower and upper bound the 95% interval. A scale multiplies the study's field."
    return Section("Fitted parameters", tables=[PageTable("parameters", caption, frame, columns)], folded=False)


def goodness(results: EstimateResults) -> Section:
    misfit = results.tables["misfit"]
    bad = list(misfit.by[misfit.bad])
    judgement = (
        f"The model fits badly by {_joined(bad)}. The intervals assume that it is right, so they understate the error."
        if bad
        else "Observed and expected recaptures agree in each of these views."
    )
    captions = {
        "period": "Recaptures in each period.",
        "time at liberty": "The decline of recaptures with time shows mortality.",
        "distance": "The distances show movement. The classes widen to the right.",
    }
    views = list(captions) if "recaptures_by_period" in results.tables else []
    views = [view for view in views if results.tables[figures.VIEWS[view]].observed.any()]
    pictures = [_by(results, view, captions[view]) for view in views]
    if results.tables["recapture_map"].observed.any():
        caption = "Recaptures that have a date and a position. Dots are releases."
        pictures.append(Picture("recapture_maps", caption, partial(figures.plot_recapture_maps, results)))
    columns = {
        "by": Column("Counted by"),
        "misplaced": Column("Misplaced", percent, "share of the recaptures that would have to change class to agree"),
        "by_chance": Column("By chance", percent, "the share that a true model would misplace"),
    }
    table = PageTable("misfit", "A fit is bad where it misplaces a tenth more than chance does.", misfit, columns)
    return Section("How well the model fits", [judgement], pictures, [table], folded=not bad)


def rates(results: EstimateResults) -> Section | None:
    if results.rates.empty:
        return None
    columns = {"model": Column("Model"), "parameter": Column("Rate"), "period": Column("Period"), **_INTERVAL}
    paragraph = (
        "The simulator's rates are those of unmarked fish that start in the region when tags are released. Brownie's "
        "model (brownie1) is fitted to the same tags, less those without a date. It takes the tagged fish to meet the "
        "same fishing as all fish, and it needs a release in a period and the next to estimate survival."
    )
    table = PageTable("rates", "Rates per period.", results.rates, columns, menus={"parameter": "f"})
    return Section("The region's rates", [paragraph], [_rates(results, name) for name in "SFM"], [table])


def densities(results: EstimateResults) -> Section | None:
    if "rates_by_density" not in results.tables:
        return None
    means = where(results.tables["rates_by_density"], parameter="f").groupby("density", sort=False)
    frame = means[["estimate", "difference"]].mean().rename(index=lambda name: capital(DENSITIES[name])).reset_index()
    columns = {
        "density": Column("The unmarked fish follow"),
        "estimate": Column("Mean f"),
        "difference": Column("Difference", percent, "from the study's, as a root mean square over the periods"),
    }
    paragraph = (
        "Tags show how fishing acts on a fish in any place, but not where the unmarked fish are. The region's f is "
        "therefore worked out three times: for the study's density, for fish spread evenly, and for fish that start "
        "evenly and follow the fitted movement for a year."
    )
    table = PageTable("densities", "The region's f under each.", frame, columns)
    return Section(
        "Where the unmarked fish are", [paragraph], tables=[table], folded=not any(of_density(results.tables))
    )


def uncertainty(results: EstimateResults) -> Section:
    fit, pairs = results.tables["fit"].iloc[0], results.tables["correlations"]
    scatter = (
        "Counts were taken to be Poisson."
        if results.study.estimate.counts == "poisson"
        else "The intervals allow for that, for catchability's changes, and for the particles' own noise."
    )
    paragraph = (
        f"The fit used {counted(fit.particles, 'particle')} and {counted(fit.rounds, 'round')}. In zones of "
        f"{fit.zone_size:g}°, counts vary {number(fit.pearson_ratio)} times as much as Poisson counts do. {scatter}"
    )
    columns = {
        "parameter": Column("Parameter"),
        "other": Column("And"),
        "correlation": Column("Correlation", "{:.2f}".format),
    }
    caption = "Near 1 or -1, the recaptures cannot tell the two apart."
    pictures = [
        Picture(
            "catchability",
            "Catchability in each period, over its usual value.",
            partial(figures.plot_catchability, results),
        )
    ]
    return Section(
        "Scatter, catchability by period and correlations",
        [paragraph],
        pictures * ("catchability_by_period" in results.tables),
        [PageTable("correlations", caption, pairs[pairs.parameter < pairs.other], columns)] * (len(pairs) > 1),
    )


def tags_used(results: EstimateResults) -> Section:
    fit, left_out = results.tables["fit"].iloc[0], results.tables["left_out"]
    tags = "" if pd.isna(fit.released) else f" of {counted(fit.released, 'tag')}"
    used = (
        f"The fit uses {counted(fit.releases, 'release')}{tags}, with {counted(fit.recaptured, 'recapture')}. "
        f"{number(fit.recaptured - fit.fitted)} of those lie in skipped periods, or may do so."
    )
    columns = {
        "table": Column("Table"),
        "cause": Column("Left out for"),
        "rows": Column("Rows"),
        "tags": Column("Tags"),
    }
    return Section(
        "The tags that were used",
        [*results.tables["notes"].note, used if fit.fitted < fit.recaptured else used.partition(". ")[0] + "."],
        tables=[PageTable("left_out", "What could not be used.", left_out, columns)] * bool(len(left_out)),
    )


def _rates(results: EstimateResults, parameter: str) -> Picture:
    caption = f"The region's {parameter_name(parameter)} in each period. A triangle marks an estimate above the chart."
    return Picture(
        f"region_{parameter_name(parameter).rpartition(' ')[0].replace(' ', '_')}",
        caption,
        partial(figures.plot_region_rates, results, parameter),
    )


def _by(results: EstimateResults, view: str, caption: str) -> Picture:
    return Picture(figures.VIEWS[view], caption, partial(figures.plot_expected_recaptures, results, view))


SECTIONS = (parameters, goodness, densities, rates, uncertainty, tags_used, sections.setting)

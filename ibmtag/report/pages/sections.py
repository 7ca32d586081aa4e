"""The sections of the page that hold figures. A section with nothing to show is None."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from ibmtag.analysis.results import Results, StoredResults
from ibmtag.report.drawing import charts, style
from ibmtag.report.drawing.map_context import map_height
from ibmtag.report.figures import bias, curves, maps, tracks
from ibmtag.report.pages.listings import mixing_table
from ibmtag.report.pages.parts import Picture, Section
from ibmtag.report.selection import leading_design, leading_model, period_models, usual_parameters
from ibmtag.report.wording import model_meaning, parameter_name, percent
from ibmtag.study.sites import IDEAL

_MOST_MODELS = _MOST_TIMES = 4
_BOXES = "A box spans the middle half of the periods, its line is their median, and its whiskers are their range."


def terms(results: Results) -> Section:
    models = results.tables["summary"].model.unique()
    texts = [
        "Survival S is the share of the fish that live through a period. Recapture probability f is the share that are "
        "caught in it and reported. The realised value of either is the one that the simulated fish really met.",
        "Bias is how far the estimates would lie from the realised values with no luck at all, as if with endless "
        "tags. Total error adds the chance of one experiment with the planned tags. Both are relative to the realised "
        "value, and are given as a root mean square over periods. Sampling error is the simulation's own noise, which "
        "more particles shrink.",
        *(f"{model} is {meaning}." for model in models if (meaning := model_meaning(model))),
        "The ideal release marks a fair sample of the region's fish, which no vessel can do. Even it errs. A model of "
        "one region assumes that all cohorts meet the same rates in a period, but earlier cohorts are older, have "
        "moved to other waters, and have been thinned where fishing is heavy. Any shed tags count as deaths too.",
    ]
    return Section("What the words mean", texts)


def setting(results: StoredResults) -> Section:
    captions = {
        "fishing": "Release sites (dots) and the management region (outline) over mean fishing mortality.",
        "density": "Where the unmarked fish are at the first release.",
        "movement": "How fish move: drift is current plus directed swimming, and diffusivity is random swimming.",
    }
    natural = results.maps["field_natural"]
    if natural.max() > 1.001 * natural.min():
        captions["natural"] = "Natural mortality of the first cohort."
    pictures = [
        Picture(f"field_{name}", text, partial(maps.plot_field, results, name)) for name, text in captions.items()
    ]
    return Section("The ocean and the sites", pictures=pictures)


def one_fish(results: Results) -> Section | None:
    if "track_lon" not in results.maps:
        return None
    text = (
        "A simulated fish is never removed. It carries its chance of being alive and of having been caught, and these "
        "are summed over all fish."
    )
    fate = Picture(
        "one_fish", "One fish's path over mean fishing mortality, and its fate.", partial(tracks.plot_fish, results)
    )
    spread = "A sample of the first cohort at the end of the study. Fainter fish are less likely to be alive."
    return Section(
        "What happens to a fish", [text], [fate, Picture("spread", spread, partial(tracks.plot_spread, results))]
    )


def estimates(results: Results) -> Section:
    text = (
        "Estimates are fitted to the expected recaptures, so they show bias without the luck of one experiment. Where "
        "the two realised lines part, the marked fish do not stand for the region's."
    )
    best = leading_design(results)
    captions = {best: ("realised_best", "Estimated and realised values for the leading design.")}
    captions[IDEAL] = "realised_ideal", "The ideal release marks the region's own fish, so the realised lines coincide."
    pictures = [
        Picture(name, caption, partial(_stacked, bias.plot_realised, results, design=design))
        for design, (name, caption) in captions.items()
    ]
    return Section("Estimated against realised", [text], pictures)


def errors_by_design(results: Results) -> Section:
    text = (
        "The bias of a period is the estimate divided by the realised value of the region's fish, less one. "
        "Designs are numbered by rank. " + _BOXES
    )
    rows, total = bias.design_rows(results), len(results.tables["designs"])
    which = "each design, best first" if len(rows) == total else f"the first {len(rows)} of {total} designs"
    pictures = [
        Picture(
            f"boxes_by_design_{name}",
            f"Bias of {parameter_name(parameter)} for {which}.",
            partial(bias.plot_error_boxes, results, parameter),
        )
        for name, parameter in (("recapture", "f"), ("survival", "S"))
        if parameter in usual_parameters(results, leading_model(results))
    ]
    pictures += [
        Picture(
            f"errors_by_design_model_{number}",
            f"Bias over time under {model}, for the best design, all sites together and single sites.",
            partial(_stacked, bias.plot_errors, results, model=model),
        )
        for number, model in enumerate(period_models(results)[:_MOST_MODELS], 1)
    ]
    return Section("Bias by design", [text], pictures)


def errors_by_reference(results: Results) -> Section:
    text = (
        "The same estimates can be judged against other fish: the marked fish themselves, or the unmarked fish of a "
        "recapture area. “area 50% at 3” is the fewest 1° cells that hold half of a cohort's recaptures in its first "
        "3 months."
    )
    over_time = partial(_stacked, bias.plot_errors, results, by="reference")
    boxes = partial(bias.plot_error_boxes, results, by="reference")
    pictures = [
        Picture("errors_by_reference", "Bias over time against the region and recapture areas.", over_time),
        Picture("boxes_by_reference", "Bias of recapture probability f against each reference. " + _BOXES, boxes),
    ]
    if "denser_percent" in results.maps:
        caption = "Where the tags of all cohorts come back, by share and time at liberty."
        pictures.append(Picture("recapture_areas", caption, partial(_recapture_maps, results)))
    return Section("Bias against other fish", [text], pictures)


def valid_area(results: Results) -> Section | None:
    if "valid_areas" not in results.tables:
        return None
    text = (
        "The area grows from the cells with most recaptures outward. It is claimed only if the median bias for its "
        f"fish, taken as a whole, is within {percent(results.study.analysis.tolerated_error)} by two sampling errors, "
        "and stays so from two thirds to one and a half times its size. The largest such area is shaded, and is saved "
        "in areas.geojson."
    )
    pictures = [
        Picture(
            "valid_area",
            "The largest area for which the estimates hold, with the region outlined.",
            partial(maps.plot_valid_area, results),
        ),
        Picture(
            "area_errors",
            "Bias against the size of the area. The band is two sampling errors.",
            partial(curves.plot_area_errors, results),
        ),
    ]
    return Section("Where the estimates hold", [text], pictures)


def precision(results: Results) -> Section:
    text = (
        "Total error is bias with the chance of one experiment. More tags shrink the chance and leave the bias. "
        "Sampling error is the simulation's own noise, which more particles shrink."
    )
    caption = f"Recapture probability f under {leading_model(results)}, at the planned numbers of tags."
    return Section(
        "Bias and total error", [text], [Picture("precision", caption, partial(curves.plot_precision, results))]
    )


def mixing(results: Results) -> Section | None:
    if "mixing" not in results.tables:
        return None
    text = "Marked fish are mixed once they face the same chances of capture as the region's fish, and stay so."
    caption = "Distance between marked and unmarked fish against time at liberty."
    return Section(
        "Mixing", [text], [Picture("mixing", caption, partial(curves.plot_mixing, results))], [mixing_table(results)]
    )


def _stacked(plot: Callable[..., Axes], results: Results, **choices: str) -> list[Axes]:
    """Survival above recapture probability."""
    parameters = usual_parameters(results, choices.get("model") or leading_model(results))
    axes = charts.panels([2.0] * len(parameters), extra=1.9)
    for parameter, ax in zip(parameters, axes, strict=True):
        plot(results, parameter, ax=ax, **choices)
    for above, below in pairwise(axes):
        above.set_xlabel("")
        above.tick_params(labelbottom=False)
        charts.heading(below)
    return _one_legend(axes)


def _recapture_maps(results: Results) -> list[Axes]:
    months = np.sort(results.maps["area_months"].values)
    months = months[style.evenly(len(months), _MOST_TIMES)]
    height = min(map_height(maps.recapture_view(results, leading_design(results))), 2.4) + 0.55
    axes = charts.panels([height] * len(months), extra=0.8)
    for index, (month, ax) in enumerate(zip(months, axes, strict=True)):
        maps.plot_recapture_areas(results, months=int(month), ax=ax)
        if index:
            charts.heading(ax, ax.get_title("left").splitlines()[-1])
    return _one_legend(axes)


def _one_legend(axes: list[Axes]) -> list[Axes]:
    for ax in axes[:-1]:
        if legend := ax.get_legend():
            legend.remove()
    return axes

"""From a file of recaptures to fits, their ranking, and a folder of tables and figures."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ibmtag.common.errors import InputError
from ibmtag.estimators.comparison import Comparison, compare, require_criterion, require_one_family
from ibmtag.estimators.fitting import fit, read_data
from ibmtag.estimators.groups import GroupedRecaptures
from ibmtag.estimators.models import Model
from ibmtag.estimators.reading.mark import write_inp
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.estimators.registry import locate_model, parse_model
from ibmtag.estimators.result import Fit
from ibmtag.tables import write_csv
from ibmtag.workflow.folder import output_folder


def fit_file(
    path: Path,
    models: Sequence[str],
    options: Mapping[str, Any],
    reading: Mapping[str, Any],
    *,
    profile: bool,
    c_hat: float | None,
    criterion: str,
    out: Path | None,
    inp: Path | None,
) -> Fit | Comparison:
    settings = _with_options(models, options)
    require_one_family(settings)
    require_criterion(criterion)
    data = read_data(path, settings[0], reading)
    if inp and not isinstance(data, Recaptures | GroupedRecaptures):
        raise InputError(
            f"--write-inp: MARK's recovery format cannot hold the data of {settings[0].model}. Leave it out."
        )
    read = [path, *(each for each in reading.values() if isinstance(each, Path))]
    if inp and inp.resolve() in [each.resolve() for each in read]:
        raise InputError(f"--write-inp: {inp} is the file being read. Choose another name.")
    if inp and inp.suffix.lower() != ".inp" and inp.is_file():
        raise InputError(f"--write-inp: {inp} exists and is not a MARK file. Choose a name that ends in .inp.")
    fits = [fit(data, model, profile=profile, c_hat=c_hat) for model in settings]
    result = compare(fits, criterion=criterion) if len(fits) > 1 else fits[0]
    if inp:
        write_inp(data, inp)
    if out:
        with output_folder(out) as folder, folder.publishing("fit") as staging:
            _write(result, staging)
    return result


def printout(result: Fit | Comparison) -> str:
    """What was read, once; each fit; and their comparison."""
    fits = result.fits if isinstance(result, Comparison) else (result,)
    shown = [*fits, result] if isinstance(result, Comparison) else fits
    return "\n\n".join(filter(None, ["\n".join(fits[0].opening), "\n\n\n".join(each.body() for each in shown)]))


def _with_options(models: Sequence[str], options: Mapping[str, Any]) -> list[Model]:
    """Each option goes to the models that take it and do not set it themselves. One that none takes is refused."""
    plain = [locate_model(model)[:2] for model in models]
    unwanted = {key for key in options if not any(kind.wants({**options, **table}, key) for kind, table in plain)}
    settings = []
    for model, (kind, table) in zip(models, plain, strict=True):
        wanted = {key for key in options if key not in table and kind.wants({**options, **table}, key)} | unwanted
        settings.append(parse_model(model, **{key: options[key] for key in options if key in wanted}))
    return list({each.label: each for each in settings}.values())


def _write(result: Fit | Comparison, folder: Path) -> None:
    from ibmtag.report.drawing.style import save_figure
    from ibmtag.report.figures.fits import averaged_figures, fit_figures

    (folder / "fit.json").write_text(json.dumps(result.to_dict(), indent=2), "utf-8")
    if isinstance(result, Fit):
        result.write(folder)
        for name, figure in fit_figures(result).items():
            save_figure(figure, folder / "figures", name)
        return
    write_csv(result.table, folder / "ranking.csv")
    write_csv(result.tests, folder / "tests.csv")
    write_csv(result.averaged.reset_index(), folder / "averaged.csv")
    for name, figure in averaged_figures(result).items():
        save_figure(figure, folder / "figures", name)
    for rank, each in enumerate(result.fits, 1):
        own = folder / f"{rank}-{re.sub(r'[^A-Za-z0-9]+', '-', each.model.label)[:60].strip('-')}"
        own.mkdir()
        _write(each, own)

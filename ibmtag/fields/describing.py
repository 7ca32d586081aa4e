"""How every field was understood, in words."""

from typing import NamedTuple

from ibmtag.common.dates import MONTH
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.assembly import Assembly
from ibmtag.fields.catalog import DIFFUSIVITIES, KINDS
from ibmtag.fields.effort.grid import size_text
from ibmtag.fields.reading.field import Field, extremes


class Row(NamedTuple):
    name: str
    source: str
    grid: str = ""
    time: str = ""
    notes: str = ""


def describe(parts: Assembly) -> list[Row]:
    read, species, habitat = parts.read, parts.species, parts.habitat
    rows = [_read_row(field, parts) for field in read.values()]

    def derive(name: str, source: str, scaled: str = "") -> None:
        scale = parts.scales.get(scaled or name, 1)
        rows.append(Row(name, source, notes=f"times {scale:g}" if scale != 1 else ""))

    if not {"u", "v"} & read.keys():
        rows.append(Row("current", "none"))
    else:
        rows += [Row(name, "none, so zero") for name in ("u", "v") if name not in read]
    if habitat and habitat.parts:
        derive("habitat", f"from {' and '.join(habitat.parts)}")
    if "taxis_u" in parts.movement.derived:
        derive("taxis", "from habitat and length", "taxis_u")
    elif not {"taxis_u", "taxis_v"} & read.keys():
        rows.append(Row("taxis", "none"))
    if not read.keys() & set(DIFFUSIVITIES):
        derive("diffusivity", "from habitat and length" if "diffusivity" in parts.movement.derived else "none")
    if "density" not in read:
        rows.append(Row("density", "in proportion to habitat" if habitat else "uniform"))
    for hazard in parts.fleets:
        fleet, months = hazard.fleet, hazard.effort.months
        notes = (
            f"catchability {fleet.catchability:g}, which holds only for cells of this size, and makes F in the cells "
            f"that are fished {fleet.catchability * hazard.effort.yearly_mean:.2g} a year on average; "
            f"{fleet.selectivity.shape} selectivity; reporting {fleet.reporting:g}"
        )
        time = f"{len(months):,} months, {months[0]} to {months[-1]}"
        rows.append(Row(f"fleet '{fleet.name}'", hazard.effort.description, _grid_text(hazard.lattice), time, notes))
    if "fishing_mortality" not in read:
        derive("fishing_mortality", "the sum of the fleets" if parts.fleets else "none")
    if "natural_mortality" not in read:
        mortality = species.mortality
        derive("natural_mortality", ("from age and habitat" if mortality.e else "from age") if mortality else "none")
    if species.growth or species.mortality or any(field.ages.size for field in read.values()):
        length = f", {float(species.growth.length(parts.release_age)):.1f} cm" if species.growth else ""
        rows.append(
            Row("species", species.preset or "as given", notes=f"released at {parts.release_age:.3g} months{length}")
        )
    origin = parts.mask.origin if parts.mask else "where the movement fields are missing"
    edge = "wraps around the globe" if parts.grid.wraps else f"{parts.edge} edge"
    rows.append(
        Row("land", origin, _grid_text(parts.grid), notes=f"{parts.land.mean():.0%} of the movement grid; {edge}")
    )
    return rows


def _read_row(field: Field, parts: Assembly) -> Row:
    notes = ["synthetic"] * (field.name in parts.invented) + list(field.notes)
    if field.scale != 1:
        notes.append(f"times {field.scale:g}")
    if field.ages.size:
        notes.append(f"{field.ages.size} ages, {field.ages[0]:g} to {field.ages[-1]:g} months")
    if field not in parts.acting and field not in parts.seeding:
        notes.append("not used")
    if field.constant:
        return Row(field.name, f"constant {field.origin}", notes="; ".join(notes))
    low, high = extremes(field.read())
    units = KINDS[field.name].units
    if units == "1/s":  # nobody can judge a mortality per second
        low, high, units = low * MONTH, high * MONTH, "per month"
    notes.append(f"{low:.3g} to {high:.3g} {units}".removesuffix(" 1") + " in the first frame")
    return Row(field.name, field.origin, _grid_text(field.lattice), str(field.timeline), "; ".join(notes))


def _grid_text(grid: RegularGrid) -> str:
    return (
        f"{grid.nx} by {grid.ny} cells of {size_text(grid.dlon, grid.dlat)} degrees, "
        f"longitude {grid.west:.5g} to {grid.east:.5g}, latitude {grid.south:.5g} to {grid.north:.5g}"
    )

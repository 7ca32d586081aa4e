"""How every field was understood, in words."""

from typing import TYPE_CHECKING, NamedTuple

from ibmtag.fields.catalog import DIFFUSIVITIES, KINDS
from ibmtag.fields.field import Field, extremes
from ibmtag.lattice import Lattice

if TYPE_CHECKING:
    from ibmtag.fields.ocean import Fields


class Row(NamedTuple):
    name: str
    source: str
    grid: str = ""
    time: str = ""
    notes: str = ""


def describe(fields: "Fields") -> list[Row]:
    read, species, habitat = fields._layers.fields, fields._settings.species, fields._habitat
    rows = [_read_row(field, fields) for field in read.values()]

    def derive(name: str, source: str, scaled: str = "") -> None:
        scale = fields._scales.get(scaled or name, 1)
        rows.append(Row(name, source, notes=f"times {scale:g}" if scale != 1 else ""))

    if not {"u", "v"} & read.keys():
        rows.append(Row("current", "none"))
    if habitat and habitat.parts:
        derive("habitat", f"from {' and '.join(habitat.parts)}")
    if "taxis_u" in fields.movement.derived:
        derive("taxis", "from habitat and length", "taxis_u")
    elif not {"taxis_u", "taxis_v"} & read.keys():
        rows.append(Row("taxis", "none"))
    if not read.keys() & set(DIFFUSIVITIES):
        derive("diffusivity", "from habitat and length" if "diffusivity" in fields.movement.derived else "none")
    if "density" not in read:
        rows.append(Row("density", "in proportion to habitat" if habitat else "uniform"))
    for hazard in fields._fleets:
        fleet, months = hazard.fleet, hazard.effort.months
        notes = (
            f"catchability {fleet.catchability:g}, {fleet.selectivity.shape} selectivity, reporting {fleet.reporting:g}"
        )
        time = f"{len(months):,} months, {months[0]} to {months[-1]}"
        rows.append(Row(f"fleet '{fleet.name}'", hazard.effort.description, _grid_text(hazard.lattice), time, notes))
    if "fishing_mortality" not in read:
        derive("fishing_mortality", "the sum of the fleets" if fields._fleets else "none")
    if "natural_mortality" not in read:
        mortality = species.mortality
        derive("natural_mortality", ("from age and habitat" if mortality.e else "from age") if mortality else "none")
    if species.growth or species.mortality or any(field.ages.size for field in read.values()):
        length = f", {float(species.growth.length(fields._release_age)):.1f} cm" if species.growth else ""
        rows.append(
            Row("species", species.preset or "as given", notes=f"released at {fields._release_age:.3g} months{length}")
        )
    origin = fields._land_field.origin if fields._land_field else "where the movement fields are missing"
    edge = "wraps around the globe" if fields.grid.wraps else f"{fields.edge} edge"
    rows.append(
        Row("land", origin, _grid_text(fields.grid), notes=f"{fields.land.mean():.0%} of the movement grid; {edge}")
    )
    return rows


def _read_row(field: Field, fields: "Fields") -> Row:
    notes = ["synthetic"] * (field.name in fields._invented) + list(field.notes)
    if field.scale != 1:
        notes.append(f"times {field.scale:g}")
    if field.ages.size:
        notes.append(f"{field.ages.size} ages, {field.ages[0]:g} to {field.ages[-1]:g} months")
    if field not in fields._needed and field not in fields._density_fields:
        notes.append("not used")
    if field.constant:
        return Row(field.name, f"constant {field.origin}", notes="; ".join(notes))
    low, high = extremes(field.read())
    notes.append(f"{low:.3g} to {high:.3g} {KINDS[field.name].units}".removesuffix(" 1") + " in the first frame")
    return Row(field.name, field.origin, _grid_text(field.lattice), str(field.timeline), "; ".join(notes))


def _grid_text(grid: Lattice) -> str:
    size = " by ".join(dict.fromkeys(f"{step:.4g}" for step in (grid.dlon, grid.dlat)))
    return (
        f"{grid.nx} by {grid.ny} cells of {size} degrees, "
        f"longitude {grid.west:.5g} to {grid.east:.5g}, latitude {grid.south:.5g} to {grid.north:.5g}"
    )

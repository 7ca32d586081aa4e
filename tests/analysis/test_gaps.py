import shapely

import ibmtag
from ibmtag.analysis.analyse import analyse
from tests.studies import simulate, write_ocean, write_study


def test_a_valid_area_has_holes_for_islands_but_not_for_cells_that_no_particle_hit(tmp_path):
    write_ocean(tmp_path / "ocean.nc", fishing_mortality=0.05, density=1.0)
    study = ibmtag.load_study(write_study(tmp_path, particles={"unmarked": 600}))
    tallies = simulate(study)
    assert tallies.data.sizes["patch"] < 0.9 * 50 * 30
    area, properties = analyse(study, tallies).features[0]
    assert properties["cells"] == 50 * 30 - 4 * 4
    assert area.equals(shapely.box(130, -20, 180, 10) - shapely.box(150, -12, 154, -8))

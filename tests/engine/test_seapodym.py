from experiments.seapodym_density import agreement


def test_particles_reproduce_seapodyms_density_at_months_6_and_12(reference_data):
    scores = agreement(reference_data / "seapodym")
    for month in (6, 12):
        correlation, overlap = scores[month]
        assert correlation >= 0.945
        assert overlap >= 0.885

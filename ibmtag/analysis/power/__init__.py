"""Monte Carlo studies of estimators and sample sizes. No particles are involved."""

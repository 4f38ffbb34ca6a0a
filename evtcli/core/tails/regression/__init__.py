"""GEV and GPD fits whose parameters depend on covariates (Coles, 2001, chapter 6).

`covariates` checks and standardises the covariates, `densities` has the log densities with their
derivatives, and `likelihood` maximises their sum. `gev` and `gpd` put those together into fits,
which share `fit`. `inference` gives intervals and tests that allow for clustering.
"""

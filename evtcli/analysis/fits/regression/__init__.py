"""What --trend and --covariate add to a GEV or GPD fit: the key `regression` of its result.

`alignment` matches the covariates to the blocks or periods, `scenarios` chooses the values at which
figures are given, and `analysis` fits the model and fills in a `RegressionResult`.
"""

"""The options of estimating effects, and their defaults."""

ESTIMATORS = ("rrc", "mcd", "efficient")
ESTIMATOR = "rrc"
RESAMPLES = 0

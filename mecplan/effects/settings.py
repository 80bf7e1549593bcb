"""The options of estimating effects on one class, and their defaults."""

ESTIMATORS = ("rrc", "mcd", "efficient")
ESTIMATOR = "rrc"
RESAMPLES = 0

"""The headers of tables, in the terminal and on the page alike. The page capitalises them."""

VARIABLE = "variable"
TARGET = "target"
PERTURBATION = "perturbation"
#: The change in the outcome per unit of a variable.
EFFECT = "effect"
#: The change from the controls under a perturbation.
CHANGE = "change"
#: The difference of means, without shrinkage.
PLAIN = "plain"
INTERVAL = "95% interval"
#: From the lowest to the highest effect over the DAGs.
RANGE = "range"
#: The posterior probability of any effect.
CHANCE = "chance of any effect"
CORRELATION = "correlation"
SAMPLES = "samples"
BASIS = "basis"

#: What each `basis` of a response or an effect is called under that header.
BASES = {
    "measured": "measured",
    "singles": "predicted from singles",
    "graph": "predicted from the graph",
}

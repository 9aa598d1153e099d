"""Sweep a parameter of your own rule against the two built-in methods.

Run it with `python examples/compare_rules.py`. Its figures are drawn for a paper, as PDF, SVG and PNG.
"""

from mean_test import MeanTest

import colme_dist

table = colme_dist.sweep(
    "two-class",
    {"method.rule": [MeanTest(), "intervals", "calibrated"], "rule.delta": [0.1, 0.2, 0.4, 0.8]},
    overrides={"realizations": 10, "ticks": 800, "method.shrink": False},  # so that only the rules differ
    out="runs/rules",
)
print(table.pivot("rule.delta", index="method.rule", values="gain"))
print("The error over time is in runs/rules/figures/mse.pdf, and the gain by delta in gain-by-2.pdf.")

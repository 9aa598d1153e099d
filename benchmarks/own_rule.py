"""The example `MeanTest` beside the rule that it restates, on the benchmark fleet, inline.

python benchmarks/own_rule.py
"""

import runpy
from pathlib import Path
from statistics import median

import colme_dist

MeanTest = runpy.run_path(str(Path(__file__).parents[1] / "examples/mean_test.py"))["MeanTest"]


def seconds(ticks: int, rule: colme_dist.Rule | None = None) -> float:
    return colme_dist.run("benchmark", overrides={"ticks": ticks}, rule=rule, engine="inline").info[
        "tick_seconds"
    ]


def main() -> None:
    for compiled, ticks in (True, 2000), (False, 30):
        rule = MeanTest()
        rule.compiled = compiled
        ratios = sorted(seconds(ticks) / seconds(ticks, rule) for _ in range(5))
        spread = f"{ratios[0]:.3f} to {ratios[-1]:.3f}"
        print(f"{compiled = }: {median(ratios):.3f} times the built-in rule's throughput ({spread})")


if __name__ == "__main__":
    main()

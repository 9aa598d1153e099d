"""What thrift and broadcast save on `four-class`, with the default method and no reconnection.

python -m benchmarks.thrift [--realizations 10] [--seed 0]
"""

from typing import Any

import numpy as np

import colme_dist
from benchmarks.tables import Rows, print_table, seeded_parser

THRIFTY, BROADCAST = {"method.thrifty": True}, {"network.broadcast": True}
LOSSY, CONSENSUS = {"network.loss": 0.2, "network.delay": 2}, {"method.algorithm": "c-colme"}
RUNS = {
    "Plain": {},
    "Thrifty": THRIFTY,
    "Thrifty, broadcast": THRIFTY | BROADCAST,
    "Thrifty, 20% loss and 2 ticks of delay": THRIFTY | LOSSY,
    "The same, broadcast": THRIFTY | BROADCAST | LOSSY,
    "Plain, broadcast": BROADCAST,
    "A message every 10 ticks": {"network.send_interval": 10},
    "A message every 50 ticks": {"network.send_interval": 50},
    "C-colME": CONSENSUS,
    "C-colME, thrifty, broadcast": CONSENSUS | THRIFTY | BROADCAST,
}


def table(keys: dict[str, Any]) -> Rows:
    yield ["Run", "kB an agent", "Times fewer", "Largest, B", "20× tick", "Final MSE", "Worst"]
    keys, plain = keys | {"method.rule": "calibrated", "method.reconnect": False}, None
    for name, its_keys in RUNS.items():
        result = colme_dist.run("four-class", overrides=keys | its_keys, engine="inline")
        ticks = result.ticks.group_by("tick").mean().sort("tick")
        ratio = (ticks["mse"] / ticks["mse_local"]).to_numpy()
        last_short = int(np.flatnonzero(ratio >= 1 / 20)[-1]) + 1
        sent = result.info["message_bytes"] / len(result.agents)
        plain = plain or sent
        yield [
            name,
            f"{sent / 1000:,.1f}",
            f"{plain / sent:.1f}",
            f"{result.info['largest_message_bytes']:,}",
            str(last_short + 1) if last_short < len(ratio) else "never",
            f"{ticks['mse'][-1]:.2e}",
            f"{ratio.max():.3f}",
        ]


if __name__ == "__main__":
    parser = seeded_parser(__doc__)
    parser.add_argument("--realizations", type=int, default=10)
    print_table(table(vars(parser.parse_args())))

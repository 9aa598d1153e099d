"""Checkpoints of format 1 keep each message of a lossy network with its echo. They go on as packets."""

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.state import State


def with_messages_as_packets(saved: State, peers: Indices) -> State:
    if "link.flight" not in saved:
        return saved
    peers = np.asarray(saved.get("link.peer", peers))  # rewiring may have changed them
    summary, payload = (saved[f"link.held_{name}"].shape[1] for name in ("summary", "payload"))
    # A message in flight was its tick, verdict and size, its summary, payload and echo, and two counts.
    flight, held = saved["link.flight"], saved["link.held"]
    summaries, payloads, echoes = np.split(flight[..., 3:-2], [summary, summary + payload], axis=-1)
    senders = np.broadcast_to(peers[:, None], flight.shape[:2])
    cells = [flight[..., 0], senders, flight[..., 2], flight[..., 1], flight[..., -2], flight[..., -1]]
    return saved | {
        "link.sent_verdict": saved["link.posted"][:, 0],
        "link.flight_envelope": np.stack(cells, axis=-1),
        "link.flight_summary": summaries,
        "link.flight_payload": _less(payloads, echoes),
        "link.held_envelope": np.column_stack([held[:, 0], peers, held[:, 2]]),
        "link.held_payload": _less(saved["link.held_payload"], saved["link.held_echo"]),
    }


def _less(payloads: Floats, echoes: Floats) -> Floats:
    tables = payloads.copy()
    tables[..., payloads.shape[-1] - echoes.shape[-1] :] -= echoes
    return tables

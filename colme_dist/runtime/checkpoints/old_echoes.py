"""Checkpoints of format 1 hold, for B-colME in lockstep, the other end's echo and not what it was made of."""

import numpy as np

from colme_dist.arrays import Indices
from colme_dist.core.wire.layout import COUNT, UP
from colme_dist.state import State


def with_echoes_factored(saved: State, owner: Indices, tick: int) -> State:
    """Find factors that give each echo as weight × (payload − share).

    The first rows of an agent's echoes differ only by their links' weights, and shares make up the rest.
    """
    if "link.held_echo" not in saved or "link.held_payload" in saved or not saved["link.echo"].shape[1]:
        return saved
    echoes = np.where((np.asarray(saved["link.verdict"]) == UP)[:, None], saved["link.held_echo"], 0.0)
    agents, cells = saved["agent.payload"].shape
    columns = cells - echoes.shape[1]

    payloads, heaviest_last = np.zeros((agents, echoes.shape[1])), np.argsort(echoes[:, COUNT])
    payloads[owner[heaviest_last], :columns] = echoes[heaviest_last, :columns]
    counts = payloads[owner, COUNT]
    weights = np.divide(echoes[:, COUNT], counts, out=np.ones(len(counts)), where=counts > 0)
    earlier = -echoes[:, columns:] / np.where(weights > 0, weights, 1)[:, None]
    latest = np.asarray(saved["link.echo"])[:, :-columns]
    return saved | {
        "link.even_echo": earlier if tick % 2 else latest,
        "link.odd_echo": latest if tick % 2 else earlier,
        "link.given_weight": weights,
        "agent.given_payload": payloads,
    }

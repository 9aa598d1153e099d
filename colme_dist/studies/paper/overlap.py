"""Link rules of your own: the soft and aggressive weights of Asadi, Bellet, Maillard and Tommasi (2022).

Each agent has a Laplace interval round its mean, for a known sd. A link weighs the intersection of its ends'
intervals over their union, and is cut when they part.
"""

import math

import numpy as np

import colme_dist


class Soft(colme_dist.Rule):
    message_size = 2  # the mean, and the half-width of its interval
    compiled = True

    def __init__(self, sd: float, delta: float) -> None:
        self.sd, self.delta = sd, delta

    def summarize(self, agent: colme_dist.Agent) -> None:
        n, width = agent.readings, math.inf
        if n > 0:
            width = self.sd * math.sqrt(2 / n * (1 + 1 / n) * math.log(2 * math.sqrt(n + 1) / self.delta))
        agent.message[0], agent.message[1] = agent.mean, width

    def weigh(self, ours: np.ndarray, theirs: np.ndarray) -> float:
        narrow, wide = min(ours[1], theirs[1]), max(ours[1], theirs[1])
        reach = narrow + wide - abs(ours[0] - theirs[0])
        if reach < 0:
            return self.CUT
        intersection = min(reach, 2 * narrow)
        union = 2 * (narrow + wide) - intersection
        return intersection / union if self.is_enough(intersection, narrow) else 0.0

    def is_enough(self, intersection: float, narrow: float) -> bool:
        return intersection > 0


class Aggressive(Soft):
    def is_enough(self, intersection: float, narrow: float) -> bool:
        return intersection >= narrow

"""A link rule of your own: the paper's test of two means, with the Laplace bound."""

import math

import colme_dist


class MeanTest(colme_dist.Rule):
    message_size = 2  # the mean, and the half-width of its interval
    compiled = True

    def __init__(self, delta: float = 0.01) -> None:
        self.delta = delta

    def summarize(self, agent: colme_dist.Agent) -> None:
        n, width = agent.readings, math.inf
        if n > 10:
            width = agent.sd * math.sqrt(2 / n * (1 + 1 / n) * math.log(2 * math.sqrt(n + 1) / self.delta))
        agent.message[0], agent.message[1] = agent.mean, width

    def weigh(self, ours, theirs) -> float:
        return self.CUT if abs(ours[0] - theirs[0]) > ours[1] + theirs[1] else 1.0

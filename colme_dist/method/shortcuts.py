"""What a network may do for its agents, more quickly than they could and to the same result."""

from colme_dist.arrays import Floats
from colme_dist.method.interfaces import Pooling, Rule
from colme_dist.method.judging import Judge
from colme_dist.method.links import Links
from colme_dist.scenario.method import Method


class Shortcuts:
    """By default there are none."""

    spare_rows = 0  # that it needs in the agents' tables, for what agents elsewhere said

    def pooling(self, usual: Pooling) -> Pooling:
        return usual

    def judge(self, rule: Rule, method: Method, links: Links, weights: Floats, polls: bool) -> Judge:
        return Judge(rule, method, links, weights)

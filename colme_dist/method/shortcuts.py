"""What a network may do for its agents, more quickly than they could and to the same result."""

from colme_dist.method.interfaces import Pooling
from colme_dist.method.judging import Case, Judge


class Shortcuts:
    """By default there are none."""

    spare_rows = 0  # that it needs in the agents' tables, for what agents elsewhere said

    def pooling(self, usual: Pooling) -> Pooling:
        return usual

    def judge(self, case: Case, polls: bool) -> Judge:
        return Judge(case)

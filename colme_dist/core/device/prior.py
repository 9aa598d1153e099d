"""The first readings, for one agent."""

from ..arithmetic import Row
from ..early import survey
from ..early.belief import NO_BELIEF, NO_SURVEY, Belief, Near, next_survey, surveyed, tell
from ..early.pull import pull, pulled, pulled_variance
from ..moments import Moments
from ..robust.surveys import tame
from ..wire.layout import NOTHING
from .memory import Memory, new_row
from .method import Method, Turn


class Prior(Memory):
    near: Near
    belief: Belief
    age: float
    due: float  # the age at which it surveys again
    sifted: float
    share: float  # of the way to the centre that it went
    blanks = (
        ("near", NO_SURVEY),
        ("belief", NO_BELIEF),
        ("age", 0.0),
        ("due", 0.0),
        ("sifted", 0.0),
        ("share", 0.0),
    )

    def __init__(self, method: Method, settings: dict) -> None:
        super().__init__()
        self._method, self._settings = method, settings

    def listen(self, turn: Turn) -> float:
        """Survey the neighbours, if it is time to, and write the end of the summary. Return its say."""
        if self.age >= self.due:
            heard: list = []
            own = self._note(turn.last_summary, 0.0, heard)  # as old as theirs are
            for link in turn.links:
                if link.is_open(self._settings["reconnect"]) and link.heard != NOTHING:
                    self._note(link.summary, link.weight, heard)
            if heard:
                self.due, room = next_survey(self.age), new_row(len(heard))
                if self._settings["robust"]:
                    tame(heard, room)
                self.near, self.belief = surveyed(
                    self.near, self.belief, turn.moments, self.sifted, heard, own, self._method.ties, room
                )
        self.age += self.due > 0
        return tell(turn.moments, self.near, self.belief, turn.summary)

    def pulled(self, estimate: float, moments: Moments, trust: float) -> float:
        self.share = pull(moments, self.near, self.belief, trust)
        return pulled(estimate, moments, self.belief.centre, self.share, trust)

    def variance(self, variance: float, moments: Moments, trust: float) -> float:
        return pulled_variance(variance, moments, self.near, self.belief, self.share, trust)

    def _note(self, summary: Row, weight: float, heard: list) -> int:
        row = new_row(survey.COLUMNS)
        kept = survey.note(summary, self._method.mean_column, weight, row)
        heard.extend([row] * kept)
        return kept

"""Advice by trial: each setting that might settle a question is tried on a sample, and ranked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from colme_dist.errors import InputError
from colme_dist.readers.advice.candidates import Settings, candidates
from colme_dist.readers.advice.merit import Merit, described, merit_of
from colme_dist.readers.advice.sample import Found, Sample, Tables, tables_in
from colme_dist.readers.question import Question
from colme_dist.readers.ticks import assemble
from colme_dist.readers.ticks.readings import Readings
from colme_dist.scenario.data import Data
from colme_dist.wording import flag

_MOST_SHOWN, _MOST_KEYS = 6, 5


class Trial(NamedTuple):
    settings: Settings
    gives: str = "not tried, as the files are large"
    merit: Merit = Merit()

    @property
    def family(self) -> tuple[str, bool, bool]:
        key, value = next(iter(self.settings.items()))
        return key, isinstance(value, tuple), "*" in str(value)

    def is_worth_showing(self, best: Merit) -> bool:
        """One flag is, as the user knows best, unless it hides what another would mend."""
        hides = "duplicates" in self.settings and self.merit.faults and not best.force
        return self.merit[:2] == best[:2] or (len(self.settings) == 1 and not hides)

    def adds_to(self, other: "Trial") -> bool:
        return other.settings.items() < self.settings.items()


@dataclass
class Adviser:
    data: Data
    sample: Sample
    read: Callable[[Tables, Data, list[str]], list[Readings]]
    _spent: int = 0  # trials
    _limit: int = 0  # beyond which no further question is looked into
    _answers: dict[tuple[str, ...], Settings] = field(default_factory=dict)  # to further questions

    def advised(self, question: Question) -> InputError:
        """The fault, with the flags that work and what each gives."""
        if not (ranked := self._ranked(question, {}, self.sample.kept)):
            otherwise = question.otherwise or "No flag that was tried mends that."
            return InputError(f"{question.fault} {otherwise}")
        ranked = [each for each in ranked if not any(each.adds_to(other) for other in ranked)]
        ranked = [each for each in ranked if each.is_worth_showing(ranked[0].merit)]
        best = {each.family: each for each in reversed(ranked)}
        ranked = [each for each in ranked if each.merit.is_near(best[each.family].merit)]
        # The best of each family is shown, so that the choice among columns hides no other layout.
        shown = sorted(ranked, key=lambda each: each is not best[each.family])[:_MOST_SHOWN]
        shown = [each for each in ranked if each in shown] + self._together(ranked)
        shown.sort(key=lambda each: each.merit[:2])
        head = "These work, and the first is likeliest" if shown[1:] else "This works"
        lines = [question.fault, f"{head}{' (on a sample of the data)' * self.sample.is_partial}:"]
        for each in shown:
            flaws = "".join(f"; but {flaw}" for flaw in each.merit.flaws)
            lines += [f"  {_flags(each.settings, self.data)}", f"      {each.gives}{flaws}"]
        return InputError("\n".join([*lines, question.otherwise]).strip())

    def _ranked(self, question: Question, so_far: Settings, found: Tables) -> list[Trial]:
        trials, tables = [], tables_in(found)
        for more in candidates(question, tables, self.data.model_copy(update=so_far)):
            if not so_far:  # no hopeless answer may use up the others' trials
                self._limit = min(self._spent + _MOST_SHOWN, self.sample.trials)
            trials += [self._tried(so_far | more)] if so_far.keys().isdisjoint(more) else []
        return sorted(filter(None, trials), key=lambda each: each.merit)

    def _tried(self, settings: Settings) -> Trial | None:
        """With the best answers to any further questions."""
        self._spent += 1
        if (found := self.sample.under(data := self.data.model_copy(update=settings))) is None:
            return Trial(settings)
        tables: list[Found] = []
        try:
            tables += found
            parts = self.read(tables, data, [])
            recording = assemble(parts, data, [], is_trial=True)
            return Trial(settings, described(recording), merit_of(parts, recording, data, self.sample.rows))
        except Question as error:
            further = error.with_traceback(None)
        except InputError:
            return None
        # What answered it for one column is likely to do so for the next.
        known = self._answers.get(asked := (*settings, "", *further.options), {})
        if known and settings.keys().isdisjoint(known) and (again := self._tried(settings | known)):
            return again
        if self._spent > self._limit or len(settings) >= _MOST_KEYS:
            return None
        if (trial := next(iter(self._ranked(further, settings, tables)), None)) and not trial.merit.flaws:
            self._answers[asked] = {key: its for key, its in trial.settings.items() if key not in settings}
        return trial

    def _together(self, ranked: list[Trial]) -> list[Trial]:
        """The columns or patterns that worked one by one, as several quantities."""
        lots = ([each for each in ranked if each.family == ("value_column", False, star)] for star in (1, 0))
        lot = next((its for its in lots if its[1:]), [])
        if not 2 <= len(lot) <= 8 or self.data.may_have_several:
            return []
        wanted = tuple(each.settings["value_column"] for each in lot)
        trial = self._tried(lot[0].settings | {"value_column": wanted})
        return [trial] if trial and trial.merit.faults <= lot[0].merit.faults else []


def _flags(settings: Settings, data: Data) -> str:
    """As they are added to the user's command."""
    flags, replaced = [], []
    for key, value in settings.items():
        values = value if isinstance(value, tuple) else [value] * bool(value)
        name, added = key.replace("_", "-"), values[len(data.where) * (key == "where") :]
        flags.append([f"--{name}" if each is True else flag(name, each) for each in added])
        replaced += [f"--{name}"] * bool(getattr(data, key) and key != "where")
    return " ".join(chain(*flags)) + f"  # in place of your {' and '.join(replaced)}" * bool(replaced)

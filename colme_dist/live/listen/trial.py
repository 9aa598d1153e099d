"""Settings of [live], tried on the messages that were heard. They are read as a run would read them."""

from collections import Counter, defaultdict

import numpy as np

from colme_dist.live.listen.survey import Survey
from colme_dist.live.messages.demultiplexer import Demultiplexer
from colme_dist.live.run.device_queue import DeviceQueue
from colme_dist.live.run.discovery import Heard, ambiguity
from colme_dist.live.run.inbox import Inbox
from colme_dist.scenario.live import Live


class Trial(Inbox):
    def __init__(self, survey: Survey, live: Live) -> None:
        devices = live.devices if isinstance(live.devices, list | tuple) else ()
        # As levels, so that each reading that is taken shows. Whoever names a kind has no doubt about it.
        super().__init__(live.model_copy(update={"kind": live.kind and "level"}), lambda text: None, devices)
        self.demultiplexer = Demultiplexer(live, watch_ids=True)
        self.taken: Counter[str] = Counter()  # by topic
        self._readings: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
        for self._message in survey.messages:
            if self.topics.sender(self._message.topic) is not None:
                self.put(*self._message[1:])
        self.starts = not ambiguity(live, self, Heard())

    def now(self) -> float:
        return self._message.seconds

    def _enqueue(self, device: str, quantity: str, queue: DeviceQueue, values: list[float]) -> None:
        self._readings[device, quantity] += [(self.now(), value) for value in values]
        self.taken[self._message.topic] += len(values)

    @property
    def arrivals(self) -> dict[str, list[float]]:
        """The seconds at which each device's most frequent quantity came."""
        retained: dict[str, list[float]] = {
            device: [] for each in self._wanted for _, device, _ in self.demultiplexer.kept(each)
        }
        by_count = sorted(self._readings.items(), key=lambda item: len(item[1]))
        return retained | {device: [at for at, _ in its] for (device, _), its in by_count}

    @property
    def is_dull(self) -> bool:
        """Whether the readings go up in ones, as sequence numbers do, or never change."""
        steps = [step for its in self._readings.values() for step in np.diff([value for _, value in its])]
        return len(steps) > 2 and (steps.count(1) > 0.8 * len(steps) or not any(steps))

    @property
    def splitting_key(self) -> str | None:
        """One that would tell apart devices that are still mixed."""
        watchers = [sender.id_keys for sender in self.demultiplexer.senders.values()]
        keys = [each.shared_by for each in watchers if each.shared_by]
        keys = keys or [key for each in watchers for key in each.suspects() if not each.counts_up(key)]
        return next(filter(str.isprintable, keys), None)

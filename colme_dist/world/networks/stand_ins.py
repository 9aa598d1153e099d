"""The agents that hold real devices' places in a shard.

A stand-in reads and says nothing. The network delivers to it as to any agent, and that is passed on to its
device. What the device says joins the network's other packets. So both ways suffer the scenario's losses.
"""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.core.wire.layout import NOTHING
from colme_dist.method.agents import Agents
from colme_dist.method.links import reopen
from colme_dist.method.messages import SENDER, SENT_AT, Inbox
from colme_dist.method.publishing.publisher import SAME
from colme_dist.state import LiveState, Stateful
from colme_dist.world.networks.outbox import BYTES, FROM, HEAD, HERE, TO, VERDICT
from colme_dist.world.networks.traffic import Traffic, tally_one_each

REPORTED = ("readings", "local_mean", "estimate", "standard_error", "low", "high", "links")


class Heard(NamedTuple):
    """What came from the devices since the last tick."""

    packets: Floats  # as in `outbox.py`
    reports: dict[int, Floats]  # by agent: quantities × REPORTED


class StandIns(Stateful):
    def __init__(self, real: Flags, agents: Agents) -> None:
        """`real` is for these agents."""
        self.real, self._agents = real, agents
        self._links = np.flatnonzero(real[agents.links.owner])
        self._reports = np.full((agents.count, agents.layout.quantities, len(REPORTED)), np.nan)
        self._reported_at = np.full(agents.count, np.nan)
        self._packets = self._new_packets(0)
        self._mail: dict[int, Floats] = {}  # the newest of each link

    def hear(self, tick: int, heard: Heard) -> None:
        self._packets = heard.packets
        for row in np.flatnonzero(self.real):
            if (report := heard.reports.get(int(self._agents.ids[row]))) is not None:
                self._reports[row], self._reported_at[row] = report, tick

    def packets(self, traffic: Traffic) -> Floats:
        """Those for this shard's agents, once. Those from its devices are counted as sent."""
        packets, self._packets, ids = self._packets, self._packets[:0], self._agents.ids
        heads = packets.view(np.uint32)
        ours = heads[np.isin(heads[:, FROM], ids)]
        if self._agents.publisher.broadcasts:
            ours = ours[np.unique(ours[:, FROM], return_index=True)[1]]
        while len(ours):
            first, sizes = np.unique(ours[:, FROM], return_index=True)[1], np.zeros(len(ids), np.uint32)
            sizes[np.searchsorted(ids, ours[first, FROM])] = ours[first, BYTES]
            tally_one_each(traffic, sizes)
            ours = np.delete(ours, first, axis=0)
        return packets[np.isin(heads[:, TO], ids)]

    def collect(self, inbox: Inbox, news: np.ndarray) -> None:
        """Keep what has just been delivered. HERE has the tick at which it was sent."""
        agents, links = self._agents, self._links
        links = links[(news[links] != SAME) & (inbox.verdict[links] != NOTHING)]
        packets, rows = self._new_packets(len(links)), inbox.payload_row[links]
        heads, envelopes = packets.view(np.uint32), inbox.envelopes[links]
        heads[:, TO], heads[:, FROM] = agents.ids[agents.links.owner[links]], envelopes[:, SENDER]
        heads[:, HERE], heads[:, VERDICT] = envelopes[:, SENT_AT], inbox.verdict[links]
        packets[:, HEAD:] = np.hstack([*np.dstack([inbox.summaries[:, rows], inbox.payloads[:, rows]])])
        self._mail.update(zip(links.tolist(), packets, strict=True))

    def mail(self) -> list[Floats]:
        """The packets for the devices, once."""
        mail, self._mail = self._mail, {}
        return list(mail.values())

    def follow(self, inbox: Inbox, flipped: Indices) -> Indices:
        """For the scores, a link stands as its emulated end has it. Return all that may have flipped."""
        links, ours = self._agents.links, self._links
        ours = ours[(inbox.verdict[ours] != NOTHING) & (inbox.verdict[ours] != links.verdict[ours])]
        if len(ours):
            links.verdict[ours] = inbox.verdict[ours]
            reopen(links, self._agents.method.reconnect)
        return np.r_[flipped, ours].astype(np.uint32)

    def with_reports(self, quantity: int, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """An agent's columns, with what each device last said of itself."""
        found = columns | {"real": self.real, "reported_at": self._reported_at}
        for name, reported in zip(REPORTED, self._reports[:, quantity].T, strict=True):
            if (own := columns.get(name)) is not None:
                known = reported if own.dtype.kind == "f" else np.nan_to_num(reported).astype(own.dtype)
                found[name] = np.where(self.real, known, own)
        return found

    def state(self) -> LiveState:
        return {"agent.report": self._reports, "agent.reported_at": self._reported_at}

    def _new_packets(self, count: int) -> Floats:
        layout = self._agents.layout
        return np.zeros((count, HEAD + layout.quantities * len(layout.kinds)))

"""One tick's exchange of frames between a shard and its neighbours, with no I/O."""

from collections.abc import Iterator

from colme_dist.runtime.frames import wire
from colme_dist.world.networks.interface import Block, Network


class Exchange:
    """Of what was sent at `tick`."""

    def __init__(self, network: Network, realization: int, tick: int, shard: int) -> None:
        self._network, self._realization, self.tick, self.shard = network, realization, tick, shard
        self.neighbours = network.neighbours
        self._receptions = {other: network.incoming(tick, other) for other in self.neighbours}
        self._due = {other: block for other, each in self._receptions.items() if (block := next(each, None))}

    @property
    def done(self) -> bool:
        return not self._due

    def frames_for(self, other: int) -> Iterator[wire.Frame]:
        for block in self._network.outgoing(self.tick, other):
            yield self._frame(self.shard, block)

    def awaits(self, other: int) -> bool:
        return other in self._due

    def due_from(self, other: int, size: int) -> wire.Frame | None:
        """The next frame from another shard, if it can take `size` bytes. Fill it, and call `filled`."""
        if not self.awaits(other):
            return None
        block = self._due[other]
        frame = self._frame(other, block)
        count, rest = divmod(size - len(frame.opening), 8 * block.rows.shape[1])
        fits = count == len(block.rows) or (block.may_be_short and 0 <= count < len(block.rows))
        return frame._replace(rows=block.rows[:count]) if fits and not rest else None

    def filled(self, other: int, frame: wire.Frame) -> None:
        try:
            self._due[other] = self._receptions[other].send(len(frame.rows))
        except StopIteration:
            del self._due[other]

    def accept(self, other: int, encoded: bytes) -> None:
        header, numbers = wire.decode(encoded)
        frame = self.due_from(other, len(encoded))
        if frame is None or frame.header != header or frame.rows.size != numbers.size:
            due = self._frame(other, self._due[other]).header if self.awaits(other) else "no frame"
            raise wire.FrameError(f"Expected {due}, but got {numbers.size} numbers in {header}.")
        frame.rows[:] = numbers.reshape(frame.rows.shape)
        self.filled(other, frame)

    def _frame(self, sender: int, block: Block) -> wire.Frame:
        header = wire.Header(self._realization, self.tick, sender, block.table, block.first_row)
        return wire.Frame(header, block.rows)

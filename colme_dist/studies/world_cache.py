"""The worlds of a study, which share their recorded readings."""

from collections.abc import Callable, Mapping
from typing import Any

from colme_dist.errors import InputError
from colme_dist.readers.recording import Recording
from colme_dist.scenario.custom import BUILT_IN, Custom, load_custom
from colme_dist.scenario.data import Data
from colme_dist.scenario.load import Source
from colme_dist.world.world import World, make_world


class Worlds:
    """Readings are read once for each way of reading them, unless `handed_over` has them."""

    def __init__(self, handed_over: Callable[[Data], Recording | None]) -> None:
        self._handed_over = handed_over
        self._read: dict[Data, Recording | InputError | None] = {}

    def make(self, scenario: Source, overrides: Mapping[str, Any], custom: Custom = BUILT_IN) -> World:
        settings, custom = load_custom(scenario, overrides, custom)
        if settings.real:
            raise InputError(
                "A study has no real devices. Drop [real] from its scenario, or use `colme run`."
            )
        return make_world(settings, self._recording(settings.data) if settings.data else None, custom)

    def _recording(self, data: Data) -> Recording | None:
        from colme_dist.readers.reading import read_recording

        if data not in self._read:
            try:
                self._read[data] = self._handed_over(data) or (read_recording(data) if data.path else None)
            except InputError as error:
                self._read[data] = error
        if isinstance(found := self._read[data], InputError):
            raise found
        return found

"""A scenario from its devices' side: who they are, whom they talk to, and with which settings."""

from functools import cached_property
from typing import Any

import numpy as np

from colme_dist.core.device.settings import completed
from colme_dist.devices.portable import settings as portable
from colme_dist.devices.portable.udp import is_loopback, split
from colme_dist.errors import InputError, as_input_errors
from colme_dist.scenario.real import FIRST_PORT
from colme_dist.wording import quoted
from colme_dist.world.world import World

_MOST_DEVICES = 10_000
_NETWORK_KEYS = {"broadcast", "send_interval", "delay", "jitter", "max_age"}


def listening_for(address: str) -> str:
    """Where to listen in order to be reached there. It may be a name, or a forwarded port."""
    host, port = split(address)
    return address if is_loopback(host) else f"[::]:{port}" if ":" in host else f"0.0.0.0:{port}"


class Roster:
    """With no [real] table, every agent is a device on this machine."""

    def __init__(self, world: World) -> None:
        self._world, real = world, world.scenario.real
        if (len(real.agents) if real else world.agents) > _MOST_DEVICES:
            raise InputError(f"At most {_MOST_DEVICES:,} agents can be devices. List some in real.agents.")
        self.names = [str(name) for name in world.names or range(world.agents)]
        self.ids = {name: agent for agent, name in enumerate(self.names)}
        local = ((name, f"127.0.0.1:{FIRST_PORT + 1 + agent}") for name, agent in self.ids.items())
        self.addresses = dict(real.agents if real else local)
        self.tick_seconds = world.scenario.network.tick_seconds or 1.0
        self.run_address = real.address if real and len(real.agents) < world.agents else None
        self.settings = completed(self.method)
        self._check_addresses()

    @cached_property
    def method(self) -> dict[str, Any]:
        """The argument of `Device`. Devices are robust unless the scenario says otherwise."""
        scenario = self._world.scenario
        keys, given = scenario.method.model_dump(mode="json"), scenario.method.model_fields_set
        keys |= scenario.network.model_dump(include=_NETWORK_KEYS, exclude_defaults=True)
        keys = {key: value for key, value in keys.items() if key != "robust" or key in given}
        if scenario.method.rule != "calibrated":
            raise InputError(
                "Devices run the default method, and this scenario has the paper's. Add --set 'method={}'."
            )
        with as_input_errors("A device cannot follow this scenario. "):
            read = completed(keys)
        return {key: value for key, value in keys.items() if key in read} | {
            "quantities": self._world.dimensions
        }

    @cached_property
    def neighbours(self) -> dict[str, list[str]]:
        """Of each device."""
        graph = self._world.whole_graph(0)
        rows = {name: self.ids[name] for name in self.addresses}
        return {
            name: [self.names[peer] for peer in graph.peers[graph.start[row] : graph.start[row + 1]]]
            for name, row in rows.items()
        }

    def settings_of(self, name: str) -> dict[str, Any]:
        real = self._world.scenario.real
        settings = {
            "format": portable.FORMAT,
            "id": name,
            "listen": listening_for(self.addresses[name]),
            "neighbours": {
                each: self.addresses.get(each, self.run_address) for each in self.neighbours[name]
            },
            "method": self.method,
            "tick_seconds": self.tick_seconds,
            "observer": self.run_address,
            "keyless": bool(real and real.keyless),
            "sensor": self._sensors[self.ids[name]].tolist(),
        }
        with as_input_errors():
            portable.completed(settings)
        return settings

    @cached_property
    def _sensors(self) -> np.ndarray:
        """Agents × quantities × a mean and an sd."""
        world, found = self._world, []
        for quantity in range(world.dimensions):
            population, one = world.population(0, quantity), world.of(quantity)
            if one.recording:
                sds = np.ma.masked_invalid(one.recording.values).std(axis=0).filled(0)
            else:
                assert one.scenario.fleet is not None
                sds = np.array([each.sd for each in one.scenario.fleet.classes])[population.labels]
            found.append(np.column_stack([population.means, sds]))
        return np.nan_to_num(np.stack(found, axis=1))

    def _check_addresses(self) -> None:
        owners: dict[tuple[str, int], str] = {}
        named = {f"the agent {quoted(name)}": each for name, each in self.addresses.items()}
        for owner, address in (({"the run": self.run_address} if self.run_address else {}) | named).items():
            with as_input_errors(f"In [real], for {owner}: "):
                place = split(address)
            if (first := owners.setdefault(place, owner)) != owner:
                raise InputError(
                    f"In [real], {first} and {owner} are both at {address}. Give each its own port."
                )
        if len({is_loopback(host) for host, _ in owners}) > 1:
            raise InputError(
                "In [real], some addresses are on loopback, where the other machines cannot reach them. "
                "Give real.address and each agent an address on the network."
            )

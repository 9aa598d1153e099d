"""Users' own algorithms, in plain Python and compiled."""

import dataclasses
import math
import statistics

import numpy as np
import pytest
from scipy import stats

import colme_dist
from benchmarks.neighbour_mean import NeighbourMean

FLEET = {"ticks": 40, "fleet.agents": 30, "graph.degree": 4}
LOSSY = {"network.loss": 0.2, "network.delay": 1, "faults.missed": 0.2}


def run(algorithm, compiled=False, shards=None, **overrides):
    algorithm.compiled = compiled
    return colme_dist.run(
        "two-class", overrides=FLEET | overrides, algorithm=algorithm, engine="inline", shards=shards
    )


def made_of(step, **attributes):
    return type("Mine", (colme_dist.Algorithm,), {"step": step, "message_size": 1, **attributes})()


def known(value, otherwise=0.0):
    return otherwise if math.isnan(value) else value


class Gossip(colme_dist.Algorithm):
    """Every field, an attribute, a method and a function go into its estimate."""

    message_size, memory_size = 2, 1

    def __init__(self, trust):
        self.trust = trust

    def heard(self, agent, column):
        if len(agent.weights) == 0:
            return 0.0
        chosen = int(agent.random() * len(agent.weights))
        return agent.weights[chosen] * agent.received[chosen, column]

    def step(self, agent):
        own = (
            known(agent.reading) + known(agent.mean) + known(agent.sd) + known(agent.kurtosis, otherwise=3.0)
        )
        agent.memory[0] += own + self.trust * (self.heard(agent, 0) - self.heard(agent, column=1))
        agent.message[0] = agent.memory[0] / agent.tick
        agent.message[1] += agent.random() * agent.id / (1 + agent.readings)
        return agent.memory[0]


@pytest.mark.slow
@pytest.mark.parametrize("network", [{}, LOSSY], ids=["perfect", "lossy"])
def test_compiling_and_placement_change_no_bit(network):
    settings = network | {"method.weighted": True, "realizations": 2}
    plain = run(Gossip(0.5), **settings).agents
    assert plain["estimate"].n_unique() == 60
    assert run(Gossip(0.5), shards=4, **settings).agents.equals(plain)
    assert run(Gossip(0.5), compiled=True, shards=3, **settings).agents.equals(plain)


@pytest.mark.slow
def test_a_compiled_algorithm_runs_on_ray():
    algorithm = Gossip(0.5)
    plain = run(algorithm).agents
    algorithm.compiled = True
    assert colme_dist.run("two-class", overrides=FLEET, algorithm=algorithm, shards=2).agents.equals(plain)


def test_the_docs_example_compiles():
    plain, compiled = (run(NeighbourMean(), compiled).agents["estimate"] for compiled in (False, True))
    np.testing.assert_allclose(compiled, plain, rtol=1e-12)  # NumPy adds up in another order


@pytest.mark.slow
def test_an_attribute_that_changes_between_runs_is_compiled_anew():
    algorithm = made_of(lambda self, agent: self.levels[1])
    for level in (1.0, 2.0):
        algorithm.levels = [0.0, level]
        assert set(run(algorithm, compiled=True).agents["estimate"]) == {level}


def test_an_id_is_the_row_in_the_agents_table():
    assert run(made_of(lambda self, agent: agent.id), shards=3).agents["estimate"].to_list() == list(
        range(30)
    )


def test_draws_are_uniform_and_differ_by_call_agent_tick_realization_and_seed():
    draws = []

    def step(self, agent):
        draws.extend([agent.random(), agent.random()])
        return 0.0

    for seed in (0, 1):
        run(made_of(step), seed=seed, realizations=2)
    assert len(set(draws)) == len(draws) == 2 * 30 * 40 * 2 * 2
    assert stats.kstest(draws, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(draws[::2], draws[1::2])[0, 1]) < 0.05


def test_an_agent_can_be_made_by_hand_as_in_release_0_1():
    agent = colme_dist.Agent(
        3, 1.0, 3, 1.0, 0.5, 3.0, np.ones(1), np.array([[2.0]]), np.zeros(1), np.zeros(0)
    )
    assert NeighbourMean().step(agent) == 1.5
    assert dataclasses.replace(agent, id=7).id == 7 and 0 <= agent.random() < 1


@pytest.mark.slow
def test_methods_keep_their_arguments_in_a_comprehension():
    def step(self, agent):
        return sum([self.scaled(2.0, k) for k in range(3)])

    algorithm = made_of(step, scaled=lambda self, value, by=100: value * by)
    assert set(run(algorithm, compiled=True).agents["estimate"]) == {6.0}


def factorial(n):
    return n * factorial(n - 1) if n else 1


def no_return(self, agent):
    agent.message[0] = agent.mean


def sometimes_no_return(self, agent):
    if agent.tick < 3 or agent.id < 5:
        return agent.mean
    return None


def rebinds(self, agent):
    agent.message = np.zeros(1)
    return 0.0


def counts(self, agent):
    self.calls += 1
    return 0.0


def in_a_library(self, agent):
    return statistics.median(agent.received[:, 0])


@pytest.mark.parametrize(
    ("step", "compiled", "said"),
    [
        (no_return, False, r"tick 1: Mine.step returned nothing for agent 0\. End every path"),
        (no_return, True, "Mine.step returns nothing"),
        (lambda self, agent: agent.message, False, r"returned array\(\[0.\]\), and not one number"),
        (lambda self, agent: agent.message, True, "returns array.*and not one number"),
        (lambda self, agent: agent.means, False, r"test_algorithms.py, line \d+\). Did you mean 'mean'"),
        (lambda self, agent: agent.means, True, r"test_algorithms.py, line \d+\).*Did you mean 'mean'"),
        (lambda self, agent: agent.memory[0], False, "IndexError.*its memory_size 0"),
        (rebinds, False, r"Write into `agent.message\[:\]`"),
        (rebinds, True, r"assigns to `agent.message`. Write into"),
        (counts, True, "assigns to `self.calls`"),
        (lambda self, agent: self.table["a"], True, "`self.table` is a dict.*`compiled = False`"),
        (lambda self, agent: factorial(3), True, "factorial calls itself"),
        (in_a_library, False, r"StatisticsError.*test_algorithms.py, line"),
        (in_a_library, True, "median.*Keep to the Python and NumPy that Numba supports"),
        (lambda agent: 0.0, False, r"must begin `def step\(self, agent\):`"),
        *(
            pytest.param(step, True, said, marks=pytest.mark.slow)
            for step, said in [
                (sometimes_no_return, "tick 3: Mine.step returned nothing for agent 5"),
                (lambda self, agent: agent.memory[0], "IndexError.*its memory_size 0.*to see the line"),
                (lambda self, agent: agent.weights @ agent.message, "differ in length"),
                (lambda self, agent: 2**-agent.tick, r"write 2.0 \*\* -n"),
            ]
        ),
    ],
)
def test_a_slip_gets_a_short_error(step, compiled, said):
    with pytest.raises(colme_dist.ColmeError, match=said) as caught:
        run(made_of(step, calls=0, table={"a": 1.0}), compiled)
    assert len(str(caught.value)) < 400 and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "size", [{"message_size": 1.0}, {"message_size": 5000}, {"memory_size": -1}], ids=str
)
def test_a_wrong_size_is_named(size):
    with pytest.raises(colme_dist.InputError, match=f"Mine.{next(iter(size))} must be a whole number"):
        run(made_of(no_return, **size))

from pathlib import Path

import pytest

import colme_dist
from colme_dist.live.run import live_run
from colme_dist.live.run.message_text import summarize_live
from tests.command import wait_for
from tests.live.broker import Broker


@pytest.fixture
def broker():
    with Broker() as broker:
        yield broker


@pytest.fixture
def run_on(monkeypatch, capsys, no_report):
    """Run on messages that come while the run listens. Return the result and all that was said."""
    discover = live_run.discover

    def run(broker, topic, messages, *, ticks=30, method=None, login=None, **keys):
        def discover_once_sent(live, inbox, *more):
            broker.send(messages, **login or {})
            wait_for(lambda: inbox.counts.messages >= len(messages) + inbox.counts.retained)
            return discover(live, inbox, *more)

        monkeypatch.setattr(live_run, "discover", discover_once_sent)
        live = {"broker": broker.url, "topic": topic, "listen_seconds": 0.01, "tick_seconds": 0.001} | keys
        scenario = {"ticks": ticks, "live": live, "method": method or {}}
        result = colme_dist.run(scenario, engine="inline", progress=True, out="out", overwrite=True)
        return result, capsys.readouterr().err + summarize_live(result.info["live"], Path("out"))

    return run

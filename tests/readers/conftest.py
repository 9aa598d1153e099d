import math

import pytest

from colme_dist.errors import InputError
from colme_dist.readers.advice import Adviser
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as `log.csv` and read it with these settings."""

    def read(content, **settings):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(Data(path=path, **settings))

    return read


@pytest.fixture
def streams():
    """A recording as each agent's readings by tick, with None for a gap."""
    return lambda recording: {
        agent: [None if math.isnan(value) else value for value in values]
        for agent, values in zip(recording.agents, recording.values.T.tolist(), strict=True)
    }


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def refusal(content, **settings):
        with pytest.raises(InputError) as caught:
            read(content, **settings)
        return str(caught.value)

    return refusal


@pytest.fixture
def no_trials(monkeypatch):
    """Flags are listed untried: for tests that check only the fault, or try the answer themselves."""
    monkeypatch.setattr(Adviser, "advised", lambda self, question: question)


@pytest.fixture
def folder(tmp_path):
    """Save these files, by name, in a folder and read it."""

    def folder(files, **settings):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return read_recording(Data(path=tmp_path, **settings))

    return folder

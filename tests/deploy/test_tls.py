"""Frames where Ray uses TLS."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import trustme

import colme_dist
from colme_dist.runtime.frames import wire
from colme_dist.runtime.transport.mesh import Mesh, PeerLost
from tests.command import isolated
from tests.needs import ROOT

SECRET = b"s" * 32


@pytest.fixture
def use_tls(tmp_path, monkeypatch):
    def use_tls():
        authority = trustme.CA()
        certificate = authority.issue_cert("127.0.0.1", "localhost")
        files = {
            "RAY_TLS_CA_CERT": authority.cert_pem,
            "RAY_TLS_SERVER_CERT": certificate.cert_chain_pems[0],
            "RAY_TLS_SERVER_KEY": certificate.private_key_pem,
        }
        for name, pem in files.items():
            pem.write_to_path(tmp_path / name)
            monkeypatch.setenv(name, str(tmp_path / name))
        monkeypatch.setenv("RAY_USE_TLS", "1")

    return use_tls


@pytest.mark.slow
def test_no_frame_crosses_a_cluster_in_the_clear(use_tls, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    ticks = range(1, 20)
    # How each tick's first frame begins, without its length.
    openings = [wire.Frame(wire.Header(0, tick, 1, 0, 0), np.zeros(0)).opening[:-4] for tick in ticks]

    def frames_seen(out):
        run = ["two-class", "--set", "ticks=30", "--pace", "30", "--out", out]
        command = isolated(sys.executable, "-m", "tests.deploy.capture", "packets", *run)
        subprocess.run(command, check=True)
        packets = Path("packets").read_bytes()
        assert len(packets) > colme_dist.load(out).info["frame_bytes"] > 0
        return len(set(re.findall(b"|".join(map(re.escape, openings)), packets)))

    assert frames_seen("plain") > len(ticks) / 2  # the capture may drop a few
    use_tls()
    assert frames_seen("encrypted") == 0
    assert Path("encrypted/agents.csv").read_bytes() == Path("plain/agents.csv").read_bytes()


def test_frames_larger_than_the_sockets_buffers_arrive_whole(use_tls):
    class Table:
        """One frame each way."""

        def __init__(self, seed):
            rows = np.random.default_rng(seed).random(wire.LARGEST_BLOCK // 8)
            self.sent, self.got = wire.Frame(wire.Header(0, 1, 0, 0, 0), rows), None

        def frames_for(self, _):
            return [self.sent]

        def awaits(self, _):
            return self.got is None

        def due_from(self, *_):
            return None

        def accept(self, _, frame):
            self.got = frame

    use_tls()
    meshes, tables = [Mesh("127.0.0.1"), Mesh("127.0.0.1")], [Table(0), Table(1)]

    def swap(number):
        other, exchange = 1 - number, tables[number]
        exchange.neighbours = [other]
        meshes[number].connect(number, {other: meshes[other].address}, SECRET, patience=30)
        meshes[number].exchange(exchange, patience=30)

    with ThreadPoolExecutor() as pool:
        list(pool.map(swap, (0, 1)))
    for mesh in meshes:
        mesh.close()
    assert [table.got for table in tables] == [table.sent.encode() for table in reversed(tables)]


def test_a_shard_with_a_certificate_from_elsewhere_is_refused(use_tls, monkeypatch):
    monkeypatch.setattr("colme_dist.runtime.transport.mesh._GREETING_SECONDS", 1.0)
    use_tls()
    listening = Mesh("127.0.0.1")
    use_tls()  # another authority
    calling = Mesh("127.0.0.1")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(listening.connect, 0, {1: calling.address}, SECRET, patience=1)
        with pytest.raises(PeerLost, match="cannot reach shard 0"):
            calling.connect(1, {0: listening.address}, SECRET, patience=30)
        with pytest.raises(PeerLost, match="did not reach"):
            waiting.result()

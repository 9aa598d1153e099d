import socket
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest

from colme_dist.runtime.frames import wire
from colme_dist.runtime.transport.mesh import Mesh, PeerLost
from tests.runtime.test_wire import two_shards

SECRET = b"s" * 32


def streamed(frames):
    return b"".join(struct.pack("<I", len(frame)) + frame for frame in frames)


@pytest.fixture
def joined():
    """Shard 0, its mesh, and a socket that stands in for shard 1. A stranger has called first."""
    mesh = Mesh("127.0.0.1")
    with socket.create_connection(mesh.address) as stranger, socket.create_connection(mesh.address) as peer:
        stranger.sendall(b"x" * 32 + struct.pack("<I", 1))
        peer.sendall(SECRET + struct.pack("<I", 1))
        mesh.connect(0, {1: ("127.0.0.1", 0)}, SECRET, patience=10)
        assert stranger.recv(1) == b""
        yield two_shards(), mesh, peer
    mesh.close()


def test_frames_may_come_in_pieces(joined):
    (ours, theirs), mesh, peer = joined
    stream = streamed(frame.encode() for frame in theirs.exchange.frames_for(0))
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(mesh.exchange, ours.exchange, 10)
        for start in range(0, len(stream), 3):
            peer.sendall(stream[start : start + 3])
        assert sent.result() == sum(len(frame.encode()) for frame in ours.exchange.frames_for(1))
    assert ours.exchange.done


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda frame: frame[:-8], "truncated"),
        (lambda frame: frame[:3], "truncated"),
        (lambda frame: frame[:1] + b"\x03" + frame[2:], "has version 3"),
        (lambda frame: frame[:3] + b"\x05" + frame[4:], "Expected"),
    ],
)
def test_a_spoilt_frame_is_refused(joined, spoil, cause):
    (ours, theirs), mesh, peer = joined
    peer.sendall(streamed([spoil(next(theirs.exchange.frames_for(0)).encode())]))
    with pytest.raises(wire.FrameError, match=cause):
        mesh.exchange(ours.exchange, 10)


def test_an_oversized_frame_is_refused_before_it_is_read(joined):
    (ours, _), mesh, peer = joined
    peer.sendall(struct.pack("<I", 2**31))
    with pytest.raises(wire.FrameError, match="oversized"):
        mesh.exchange(ours.exchange, 10)


def test_silence_and_hanging_up_are_noticed(joined):
    (ours, _), mesh, peer = joined
    with pytest.raises(PeerLost, match="for shard 1"):
        mesh.exchange(ours.exchange, 0.05)
    peer.close()
    with pytest.raises(PeerLost, match="lost shard 1"):
        mesh.exchange(ours.exchange, 10)

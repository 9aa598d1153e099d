"""Checkpoints are written and read a piece at a time."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import colme_dist
from colme_dist import state
from colme_dist.runtime import snapshots
from colme_dist.runtime.checkpoints import checkpoint
from colme_dist.runtime.checkpoints.npz import Piece, in_one_piece, open_npz, write_npz
from colme_dist.runtime.engine import InlineEngine, ShardLost
from colme_dist.world.networks.turns import TurnNetwork
from tests.runtime.test_placement import LOSSY, assert_same

pytestmark = pytest.mark.usefixtures("no_report")
FLEET = {"ticks": 30, "fleet.agents": 24, "realizations": 2, **LOSSY}


@pytest.fixture
def small_pieces(monkeypatch):
    def shrink(size):
        for module in (state, snapshots):
            monkeypatch.setattr(module, "PIECE_BYTES", size)

    return shrink


@pytest.fixture(params=["in runs of ids", "scattered"])
def fleet(request):
    """With an edge list, a shard's agents are not numbered in a row, and their degrees differ."""
    if request.param == "in runs of ids":
        return FLEET | {"graph.degree": 4}
    pairs = {tuple(sorted(pair)) for pair in np.random.default_rng(0).integers(23, size=(60, 2)).tolist()}
    Path("edges.csv").write_text("".join(f"{a},{b}\n" for a, b in sorted(pairs) if a != b))
    return FLEET | {"graph": {"kind": "edges", "path": "edges.csv"}}


def run(settings, out, **how):
    """Leaves a checkpoint at tick 20, and a folder that can be resumed from it."""
    result = colme_dist.run("four-class", overrides=settings, out=out, checkpoint_every=20, **how)
    info = Path(out, "run.json")
    info.write_text(info.read_text().replace('"status": "done"', '"status": "interrupted"'))
    return result


def fleet_arrays(folder):
    with np.load(Path(folder, "checkpoints/tick-0000000020.npz")) as archive:
        return {key: (each.shape, each.tobytes()) for key, each in archive.items() if key[0].isdigit()}


def test_neither_shards_nor_pieces_change_a_checkpoint(fleet, small_pieces):
    whole = run(fleet, "whole", engine="inline")
    small_pieces(700)
    run(fleet, "pieces", engine="inline", shards=3)
    assert fleet_arrays("pieces") == fleet_arrays("whole") != {}
    assert_same(colme_dist.resume("pieces", engine="inline", shards=5), whole)


@pytest.mark.slow
@pytest.mark.parametrize("fleet", ["scattered"], indirect=True)
def test_pieces_reach_and_leave_ray_actors(fleet, small_pieces, monkeypatch):
    whole = run(fleet, "whole", engine="inline")
    small_pieces(2000)
    monkeypatch.setattr("colme_dist.runtime.on_ray.restoring.PIECE_BYTES", 2000)
    run(fleet, "pieces", shards=2)
    assert fleet_arrays("pieces") == fleet_arrays("whole")
    assert_same(colme_dist.resume("pieces", shards=3), whole)


def test_saving_and_resuming_take_little_memory(small_pieces, monkeypatch):
    taken = {}

    def watch(owner, name):
        method = getattr(owner, name)

        def watched(*arguments):
            tracemalloc.start()
            try:
                return method(*arguments)
            finally:
                taken[name] = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()

        monkeypatch.setattr(owner, name, watched)

    small_pieces(2**16)
    watch(checkpoint.Checkpoints, "save")
    watch(checkpoint.Checkpoints, "newest")
    watch(TurnNetwork, "restore")
    run(FLEET | {"fleet.agents": 3000, "realizations": 1, "ticks": 21}, "run", engine="inline", shards=2)
    colme_dist.resume("run", engine="inline")
    size = Path("run/checkpoints/tick-0000000020.npz").stat().st_size
    assert len(taken) == 3 and max(taken.values()) < size / 4, (taken, size)


def test_a_shard_lost_while_it_is_saved_leaves_no_half_checkpoint(small_pieces, monkeypatch):
    whole, read, calls = run(FLEET, "whole", engine="inline"), InlineEngine.read, iter(range(10**6))

    def failing(engine, wanted):
        if next(calls) == 5:
            raise ShardLost("shard 0 died")
        return read(engine, wanted)

    small_pieces(5000)
    monkeypatch.setattr(InlineEngine, "read", failing)
    result = run(FLEET, "run", engine="inline")
    assert_same(result, whole)
    assert result.info["recoveries"] == 1 and fleet_arrays("run") == fleet_arrays("whole")
    assert [path.name for path in Path("run/checkpoints").iterdir()] == ["tick-0000000020.npz"]


def test_numpy_and_we_read_each_others_archives():
    table = np.arange(24.0).reshape(6, 4)
    arrays = {"by column": table.T, "flags": table > 9, "no rows": table[:0], "no columns": table[:, :0]}
    np.savez("theirs.npz", table=table, **arrays)
    halves = [Piece("table", state.Outline(table.shape, table.dtype), half) for half in np.split(table, 2)]
    with Path("ours.npz").open("wb") as file:
        write_npz(file, [*halves, *map(in_one_piece, arrays, arrays.values())])
    with np.load("ours.npz") as loaded:
        for read in (loaded, open_npz(Path("ours.npz")), open_npz(Path("theirs.npz"))):
            for key, values in (arrays | {"table": table}).items():
                np.testing.assert_array_equal(np.asarray(read[key]), values, strict=True)

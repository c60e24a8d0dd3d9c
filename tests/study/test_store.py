import numpy as np
import pytest

from splcm.atomic import atomic_path, write_text
from splcm.study.design import Setting
from splcm.study.jobs import resources
from splcm.study.storing.blocks import Block, StoredFit


def test_a_block_replaces_one_fit_and_keeps_no_failure(tmp_path):
    block = Block(tmp_path / "0.npz")
    for replicate in range(3):
        block.replace(replicate, "old", "list", StoredFit({"error": 0.1}, np.eye(2), np.eye(2)))
    block.replace(1, "new", "list", StoredFit({"error": 0.2}, 5 * np.eye(2)))
    block.replace(2, "new", "list", StoredFit({"status": "error"}))
    assert [block.record(r) for r in range(3)] == [
        {"key": "old", "dependencies": "list", "row": {"error": 0.1}},
        {"key": "new", "dependencies": "list", "row": {"error": 0.2}},
        None,
    ]
    with np.load(tmp_path / "0.npz", allow_pickle=False) as arrays:
        assert sorted(arrays) == ["estimate_0", "estimate_1", "precision_0", "record_0", "record_1"]
        assert arrays["estimate_1"][0, 0] == 5


def test_a_truncated_block_is_fitted_again(tmp_path):
    path = tmp_path / "0.npz"
    block = Block(path)
    block.replace(0, "key", "list", StoredFit({}, np.eye(2)))
    path.write_bytes(path.read_bytes()[:100])
    assert block.record(0) is None
    block.replace(0, "key", "list", StoredFit({"again": 1}, np.eye(2)))
    assert block.record(0)["row"] == {"again": 1}


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    write_text(path, "old")
    with pytest.raises(OSError, match="No space"), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise OSError("No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]


def test_requests_grow_with_n_p_and_the_attempt():
    sizes = [Setting(100, 100), Setting(100, 500), Setting(5000, 500)]
    for request in (resources.memory_mb, lambda size, **kw: resources.minutes(size, 4, **kw)):
        small, wide, long = (request(size) for size in sizes)
        assert small < wide < long
        assert request(sizes[0], attempt=2) == 2 * small


def test_fit_jobs_share_the_cores_without_exceeding_them():
    assert [resources.threads(cores) for cores in (1, 2, 8, 12, 64)] == [1, 2, 8, 6, 8]

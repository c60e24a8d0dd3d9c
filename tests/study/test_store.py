import numpy as np
import pytest

from splcm.atomic import atomic_path, write_text
from splcm.study.asking.design import Setting
from splcm.study.asking.resolve import resolve
from splcm.study.reusing.store import Block, StoredFit
from splcm.study.running import plan


def test_a_block_keeps_a_copy_before_it_replaces_a_fit(tmp_path):
    first = Block(tmp_path / "0.npz")
    for replicate in range(2):
        first.save(replicate, "old", "list", StoredFit({"error": 0.1}, np.eye(2), np.eye(2)))
    Block(first.path).save(1, "new", "list", StoredFit({"error": 0.2}, 5 * np.eye(2)))
    block = Block(first.path)
    assert block.records == {
        0: {"key": "old", "dependencies": "list", "row": {"error": 0.1}},
        1: {"key": "new", "dependencies": "list", "row": {"error": 0.2}},
    }
    assert [kept.records for kept in block.earlier] == [first.records]
    with np.load(block.path, allow_pickle=False) as arrays:
        assert sorted(arrays) == ["estimate_0", "estimate_1", "precision_0", "record_0", "record_1"]
        assert arrays["estimate_1"][0, 0] == 5


@pytest.mark.parametrize("damage", [lambda x: x[:100], lambda x: x[:900] + bytes(9) + x[909:]])
def test_a_damaged_block_has_no_fits_and_can_be_written_again(tmp_path, damage):
    path = tmp_path / "0.npz"
    Block(path).save(0, "key", "list", StoredFit({}, np.random.default_rng(0).random((20, 20))))
    path.write_bytes(damage(path.read_bytes()))
    assert Block(path).records == {}
    Block(path).save(0, "key", "list", StoredFit({"again": 1}, np.eye(2)))
    assert Block(path).records[0]["row"] == {"again": 1}


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    write_text(path, "old")
    with pytest.raises(OSError, match="No space"), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise OSError("No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]


def test_requests_grow_with_n_p_and_the_attempt():
    sizes = [Setting(100, 100), Setting(100, 500), Setting(5000, 500)]
    for request in (plan.memory_mb, lambda size, **kw: plan.minutes(size, 4, **kw)):
        small, wide, long = (request(size) for size in sizes)
        assert small < wide < long
        assert request(sizes[0], attempt=2) == 2 * small


def test_fit_jobs_share_the_cores_without_exceeding_them():
    assert [plan.threads(cores) for cores in (1, 2, 8, 12, 64)] == [1, 2, 8, 6, 8]


def test_only_a_small_job_of_a_built_in_method_keeps_to_one_worker():
    def is_small(method="soft", replicates=4, p=50):
        keys = {"name": "any", "replicates": replicates, "settings": [{"n": 100, "p": p}]}
        keys["methods"] = ["soft", {"name": "theirs", "command": "true {estimate}"}]
        wildcards = {"method": method, "n": "100", "p": str(p), "first": "0"}
        return plan.Plan(resolve(keys)).is_small(wildcards)

    assert is_small()
    assert not (is_small(replicates=20) or is_small(p=100) or is_small("theirs"))

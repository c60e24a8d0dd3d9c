import numpy as np
import pytest

from splcm.atomic import atomic_path, write_text
from splcm.study.asking.design import Setting
from splcm.study.reusing.store import Block, StoredFit, read_data_set, write_data_sets
from splcm.study.running.simulation import split_real


def test_a_block_keeps_a_copy_before_it_replaces_a_fit(tmp_path):
    first = Block(tmp_path / "0.npz")
    for replicate in range(2):
        first.save(replicate, {"key": "old"}, StoredFit({"error": 0.1}, np.eye(2), np.eye(2)))
    Block(first.path).save(1, {"key": "new"}, StoredFit({"error": 0.2}, 5 * np.eye(2)))
    block = Block(first.path)
    assert block.records == {
        0: {"key": "old", "row": {"error": 0.1}},
        1: {"key": "new", "row": {"error": 0.2}},
    }
    assert [kept.records for kept in block.earlier] == [first.records]
    with np.load(block.path, allow_pickle=False) as arrays:
        assert sorted(arrays) == ["estimate_0", "estimate_1", "precision_0", "record_0", "record_1"]
        assert arrays["estimate_1"][0, 0] == 5


def test_a_record_is_never_paired_with_the_matrix_that_has_replaced_its_own(tmp_path):
    Block(tmp_path / "0.npz").save(0, {"key": "old"}, StoredFit({}, np.eye(2)))
    reader = Block(tmp_path / "0.npz")
    assert reader.records[0]["key"] == "old"
    Block(tmp_path / "0.npz").save(0, {"key": "new"}, StoredFit({}, 2 * np.eye(2)))
    with pytest.raises(KeyError):
        reader.fit(0)


def test_a_block_absorbs_the_fits_that_other_jobs_left_beside_it(tmp_path):
    path = tmp_path / "10.npz"
    for replicate in 10, 11:
        Block(path).save(replicate, {}, StoredFit({}, np.eye(2)))
    for replicate in 11, 12:
        fit = StoredFit({}, replicate * np.eye(2), search=[{"lam": 1}])
        Block(path).loose(replicate).save(replicate, {}, fit)
    assert Block(path).holder(11).fit(11).estimate[0, 0] == 11
    Block(path).absorb()
    assert [Block(path).fit(r).estimate[0, 0] for r in (10, 11, 12)] == [1, 11, 12]
    assert Block(path).fit(12).search == [{"lam": 1}]
    assert list(tmp_path.glob("*.npz")) == [path]


@pytest.mark.parametrize("damage", [lambda x: x[:100], lambda x: x[:900] + bytes(9) + x[909:]])
def test_a_damaged_block_is_noticed_and_can_be_written_again(tmp_path, damage):
    path = tmp_path / "0.npz"
    Block(path).save(0, {}, StoredFit({}, np.random.default_rng(0).random((20, 20))))
    path.write_bytes(damage(path.read_bytes()))
    assert not Block(path).is_whole
    Block(path).save(1, {}, StoredFit({"again": 1}, np.eye(2)))
    assert Block(path).records == {1: {"row": {"again": 1}}}


def test_a_real_table_is_stored_once_for_all_replicates_and_sizes(tmp_path):
    table = np.random.default_rng(0).normal(size=(5000, 20))
    for n in 100, 4000:
        splits = [split_real(table, Setting(n, 15), np.random.default_rng(r), 7) for r in range(20)]
        write_data_sets(file := tmp_path / f"n{n}_p15/0.npz", enumerate(splits))
        for name, array in vars(splits[13].data_set()).items():
            assert np.array_equal(getattr(read_data_set(file, 13), name), array)
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.np?")) < 1.7 * table.nbytes


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    write_text(path, "old")
    with pytest.raises(OSError, match="No space"), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise OSError("No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]

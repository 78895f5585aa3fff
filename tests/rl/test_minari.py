import numpy as np
import pytest

from tamp_gym import InputError
from tamp_gym.cli import main
from tamp_gym.training.minari_export import export_episodes

minari = pytest.importorskip("minari")
NAME = "tamp-gym/Kitchen2/etamp-v0"


@pytest.fixture(autouse=True)
def datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))


def test_minari_loads_the_episodes_and_they_replay():
    seeds = f"10001,10000,{2**62}"
    assert (
        main(["collect", "Kitchen2", "--seeds", seeds, "--minari", "tamp-gym", "--workers", "1"])
        == 0
    )
    dataset = minari.load_dataset(NAME)
    assert list(minari.list_local_datasets()) == [NAME]
    assert dataset.total_steps == 3 * 12

    env = dataset.recover_environment()
    records = dataset.storage.get_episode_metadata(dataset.episode_indices)
    for episode, record in zip(dataset, records, strict=True):
        first, _ = env.reset(seed=int(record["seed"]))
        seen, rewards, ends, _, infos = zip(*map(env.step, episode.actions), strict=True)
        assert np.array_equal([first, *seen], episode.observations)
        assert (list(rewards), list(ends)) == (list(episode.rewards), list(episode.terminations))
        assert infos[-1]["is_success"]

    with pytest.raises(InputError, match="exists already"):
        export_episodes(NAME, "Kitchen2", [10_000])


@pytest.mark.parametrize("name", ["no version", "../up-v0", "etamp", ""])
def test_a_bad_id_is_refused(name):
    with pytest.raises(InputError, match="not a Minari id"):
        export_episodes(name, "Kitchen2", [10_000])


def test_nothing_is_written_when_nothing_is_solved():
    with pytest.raises(InputError, match="no episode"):
        export_episodes(NAME, "Kitchen2", [10_000], timeout=1e-9)
    assert not minari.list_local_datasets()

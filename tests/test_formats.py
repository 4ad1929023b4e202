"""Files saved by a release open whole in every later one. Never edit or regenerate a fixture."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sim
from sim.results.revision import REVISION

FORMAT_1 = Path(__file__).parent / "fixtures/format-1"


def test_a_scenario_of_format_1_keeps_every_key():
    path = FORMAT_1 / "scenario.toml"
    assert sim.load(path).to_dict() == tomllib.loads(path.read_text())


def test_a_result_of_format_1_opens_whole(tmp_path):
    result = sim.Result.load(FORMAT_1 / "result.json")
    result.save(tmp_path / "again.json")
    old, new = (
        json.loads(p.read_text()) for p in (FORMAT_1 / "result.json", tmp_path / "again.json")
    )
    assert {key: new[key] for key in old} == old
    assert result.scenario == sim.load(FORMAT_1 / "scenario.toml")


def test_the_seed_of_a_result_of_format_1_still_gives_its_histories():
    saved = sim.Result.load(FORMAT_1 / "result.json")
    again = sim.simulate(saved.scenario, saved.replications, seed=saved.seed, events=True)
    assert again.events["event"].tolist() == saved.events["event"].tolist()
    np.testing.assert_allclose(again.events["time"], saved.events["time"], rtol=1e-9)


def test_a_checkpoint_of_format_1_resumes(case, tmp_path):
    path, done = shutil.copy(FORMAT_1 / "checkpoint.json", tmp_path), []
    scenario = case("relief-valve")
    resumed = sim.simulate(
        scenario, at=[1000], checkpoint=path, progress=lambda n, _: done.append(n)
    )
    unbroken = sim.simulate(scenario, 50_000, seed=12, at=[1000])
    assert done[0] == 2 * 16_384
    for table in ("estimates", "intervals", "at"):  # the fixture may come from another kind of CPU
        np.testing.assert_allclose(getattr(resumed, table), getattr(unbroken, table), rtol=1e-9)
    assert resumed.quantiles.equals(unbroken.quantiles)


def sweep(valve, **options):
    return sim.sweep(valve, {"inspection.interval": [400, 500]}, replications=40_000, **options)


def compare(valve, **options):
    often = valve.with_settings({"inspection.interval": 400})
    return sim.compare([valve, often], replications=40_000, **options)


@pytest.mark.parametrize(("study", "held"), [(sweep, 40_000 + 32_768), (compare, 32_768)])
def test_a_checkpoint_of_a_study_of_format_1_resumes(case, tmp_path, study, held):
    path, done = shutil.copy(FORMAT_1 / f"{study.__name__}-checkpoint.json", tmp_path), []
    revision = json.loads(Path(path).read_text())["study"]["revision"]
    resumed = study(case("relief-valve"), checkpoint=path, progress=lambda n, _: done.append(n))
    unbroken = study(case("relief-valve"), seed=12)
    assert done[0] > held or revision < REVISION  # work by methods since corrected is done again
    numbers = (each.table.select_dtypes("number") for each in (resumed, unbroken))
    np.testing.assert_allclose(*numbers, rtol=1e-7, atol=1e-12)


def test_a_split_result_of_version_1_0_opens_with_a_warning_that_it_keeps(tmp_path):
    result = sim.Result.load(FORMAT_1 / "split-result.json")
    assert "may be biased" in result.warnings[0]
    result.save(tmp_path / "again.json")
    assert sim.Result.load(tmp_path / "again.json").warnings == result.warnings
    again = sim.simulate(result.scenario, 2000, seed=1, rare_events=True)
    again.save(tmp_path / "new.json")
    assert sim.Result.load(tmp_path / "new.json").warnings == again.warnings


def test_a_split_checkpoint_of_version_1_0_is_not_mixed_with_new_histories(tmp_path):
    path = shutil.copy(FORMAT_1 / "split-checkpoint.json", tmp_path)
    scenario = sim.Result.load(FORMAT_1 / "split-result.json").scenario
    resumed = sim.simulate(scenario, 10_000, checkpoint=path)
    assert "may be biased" in resumed.warnings[0] and "started again" in resumed.warnings[0]
    unbroken = sim.simulate(scenario, 10_000, seed=resumed.seed, rare_events=True)
    assert resumed.estimates.equals(unbroken.estimates)


@pytest.mark.parametrize(
    ("settings", "options", "fault"),
    [
        ({}, {"rare_events": True}, "splitting"),
        ({}, {"policy": lambda seen: None}, "the policy's own dates"),
        ({"horizon": "long-run", "inspection.2.interval": 681.123}, {}, "intervals that line up"),
        ({"horizon": "long-run"}, {}, None),
    ],
)
def test_a_result_of_version_1_1_says_if_it_may_be_wrong(case, tmp_path, settings, options, fault):
    path = tmp_path / "result.json"
    result = sim.simulate(case("relief-valve", settings), 200, seed=1, workers=1, **options)
    result.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"revision": 2}))
    new = set(sim.Result.load(path).warnings) - set(result.warnings)
    assert [fault in text for text in new] == ([True] if fault else [])


def test_a_cycle_of_version_1_0_is_not_mixed_with_a_whole_one(tmp_path):
    saved = sim.Result.load(FORMAT_1 / "cycle-result.json")
    assert "left out the work" in saved.warnings[0]
    path = shutil.copy(FORMAT_1 / "cycle-checkpoint.json", tmp_path)
    resumed = sim.simulate(saved.scenario, checkpoint=path)
    assert "started again" in resumed.warnings[0]
    assert resumed["unavailability"].low > 0.009 > saved["unavailability"].high


def test_a_system_of_version_1_1_opens_whole_and_resumes(tmp_path):
    scenario, saved = sim.load(FORMAT_1 / "system-scenario.toml"), FORMAT_1 / "system-result.json"
    result = sim.Result.load(saved)
    result.save(tmp_path / "again.json")
    old, new = (json.loads(path.read_text()) for path in (saved, tmp_path / "again.json"))
    assert {key: new[key] for key in old} == old | {"revision": REVISION}  # nothing is outdated
    assert result.scenario == scenario == sim.loads(scenario.to_toml())
    assert (result.verdict, len(result.per_replication)) == ("met", 20)
    path, done = shutil.copy(FORMAT_1 / "system-checkpoint.json", tmp_path), []
    resumed = sim.simulate(scenario, checkpoint=path, progress=lambda n, _: done.append(n))
    assert done == [50_000]
    unbroken = sim.simulate(scenario, 50_000, seed=12)
    np.testing.assert_allclose(resumed.estimates, unbroken.estimates, rtol=1e-9)

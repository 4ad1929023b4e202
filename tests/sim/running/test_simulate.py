"""Precision, workers, interruption and arguments."""

import multiprocessing
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import pytest

import sim
from sim.running.batch import Batch
from sim.running.job import Job
from sim.running.workers import Workers


def test_a_precision_is_reached_whatever_the_workers(case):
    one, three = (
        sim.simulate(
            case("restoration"), precision=0.003, metric="failed_demands", seed=1, workers=n
        )
        for n in (1, 3)
    )
    assert one == three
    estimate = one["failed_demands"]
    assert 0.002 < (estimate.high - estimate.low) / 2 / estimate.mean <= 0.003
    assert one.stop_reason.startswith("Reached the precision: failed_demands")
    assert one.estimates.equals(
        sim.simulate(case("restoration"), one.replications, seed=1).estimates
    )


@pytest.mark.parametrize("metric", ["unavailability", "cost_rate", "first_failure_time"])
def test_seeing_no_event_is_never_convergence(case, metric):
    scenario = case("ageing").with_settings({"failure.scale": 1e9})
    options = {"metric": metric, "max_replications": 600_000, "rare_events": False}
    result = sim.simulate(scenario, precision=0.1, seed=1, **options)
    assert result.replications == 600_000
    assert "cap" in result.stop_reason
    assert "seen no event" in result.stop_reason


@pytest.mark.slow
def test_spawned_processes_give_the_same_bits_even_to_an_unguarded_script(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import sim\n"
        "s = sim.Scenario(horizon=9, failure={'law': 'exponential', 'mean': 1}, "
        "inspection={'interval': 1})\n"
        "a, b = (sim.simulate(s, 1100, seed=1, policy=lambda o: None, workers=n) for n in (1, 2))\n"
        "print(a == b)\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("True\n", "")


@pytest.mark.slow
def test_any_executor_gives_the_same_bits(case):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        away = sim.simulate(case("ageing"), 600_000, seed=1, executor=executor)
    assert away == sim.simulate(case("ageing"), 600_000, seed=1)


def test_an_interrupted_run_gives_what_is_finished(case):
    def interrupt(done, total):
        if done > 300_000:
            raise KeyboardInterrupt

    result = sim.simulate(case("ageing"), 10**12, seed=1, progress=interrupt)
    assert result.partial
    assert "partial" in repr(result)
    assert result.estimates.equals(
        sim.simulate(case("ageing"), result.replications, seed=1).estimates
    )


@pytest.mark.slow
def test_memory_does_not_grow_with_replications(case):
    def peak(replications):
        tracemalloc.start()
        sim.simulate(case("replace-on-finding"), replications, seed=1, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak(10)
    assert peak(30_000_000) < 1.5 * peak(3_000_000)


def test_a_batch_gives_the_bits_of_simulate_and_paired_differences(case):
    scenarios = [case("ageing"), case("ageing").with_settings({"costs.repair": 130})]
    with Workers() as workers:
        batch = Batch(workers)
        jobs = [Job(scenario, "compiled", 1) for scenario in scenarios]
        results, (_, (difference,)) = batch.simulate(jobs, 300_000), batch.paired(jobs, 300_000)
    assert results == [sim.simulate(scenario, 300_000, seed=1) for scenario in scenarios]
    findings = results[0]["findings"]
    assert difference["cost"].mean == pytest.approx(30 * findings.mean)
    assert difference["cost"].stderr == pytest.approx(30 * findings.stderr)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 0}, "replications: must be a whole number"),
        ({"replications": 2.5}, "replications: must be a whole number"),
        ({"replications": 10, "precision": 0.1}, "replications: contradicts"),
        ({"precision": float("nan")}, "precision: must lie"),
        ({"metric": "cost"}, "metric: has no effect"),
        ({"precision": 0.1, "metric": "cost_rat"}, "did you mean cost_rate"),
        ({"precision": 0.1, "metric": "failed_demands"}, "always 0"),
        ({"seed": -1}, "seed: "),
        ({"confidence": 95}, "confidence: "),
        ({"at": [30_000]}, "at: times must lie"),
        ({"engine": "simpi"}, "did you mean simpy"),
        ({"engine": "compiled", "events": True}, "engine: cannot be compiled"),
        ({"events": True, "replications": 10**7}, "events: .* limit"),
        ({"workers": 0}, "workers: "),
        ({"progress": True}, "progress: "),
        ({"policy": 3}, "policy: "),
    ],
)
def test_bad_arguments_are_named(case, options, message):
    with pytest.raises(sim.InputError, match=message):
        sim.simulate(case("ageing"), **options)


@pytest.mark.parametrize(
    ("count", "rounded"), [(99_999.99999999999, 90_000), (2300, 2000), (3, 10)]
)
def test_an_affordable_count_is_round(case, count, rounded):
    job = Job(case("ageing"), "compiled", 0)
    job.__dict__["seconds"] = 1.0
    assert job.affordable(count, 10, 10**6) == rounded

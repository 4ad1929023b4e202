import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import sim
import validation
from dormant import examples, plots
from validation.studies.sweeping import formula_curves

UNIT = r"$\nosuch$"  # drawing it as mathematics would raise


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label().strip().startswith(label)]
    return found.get_xydata().T


def ageing(**settings):
    return examples.load("ageing", {"time_unit": UNIT, **settings})


def test_the_sawtooth_follows_the_exact_curve(ax):
    scenario = ageing(horizon=2000, failure={"law": "exponential", "mean": 2000})
    result = sim.simulate(scenario, 20_000, seed=1, at=plots.curve_times(scenario))
    assert plots.unavailability(result, ax, limit=0.3) is ax
    time, down = line(ax, "at each time")
    since = time - 500 * (np.ceil(time / 500 - 1e-9) - 1).clip(0)
    assert down == pytest.approx(1 - np.exp(-since / 2000), abs=5 * 0.003)  # standard errors
    assert since.min() == 0 and np.sort(since)[3] < 0.01  # each tooth starts at its inspection
    assert list(line(ax, "limit")[1]) == [0.3, 0.3]
    assert ax.get_xlabel() == r"time (\$\nosuch\$)"


def test_a_rare_sawtooth_is_not_dwarfed_by_upper_bounds(ax):
    scenario = examples.load("rare-pair", {"horizon": 2000})
    result = sim.simulate(scenario, 500, seed=1, at=plots.curve_times(scenario), rare_events=True)
    assert plots.unavailability(result, ax).get_ylim()[1] < 1e-8


def test_reliabilities_differ_in_more_than_colour(ax):
    names = {"_HNRC": "control-hidden", UNIT: "control-repaired"}
    results = {
        k: sim.simulate(examples.load(x), 500, seed=1, at=[0, 2000]) for k, x in names.items()
    }
    plots.reliability(results, ax)
    assert len({each.get_linestyle() for each in ax.lines}) == 2
    assert len(ax.get_legend().texts) == 3
    with pytest.raises(sim.InputError, match="curve_times"):
        plots.reliability(sim.simulate(ageing(), 10), ax)


def test_a_timeline_is_down_for_as_long_as_the_result_says(ax):
    result = sim.simulate(ageing(horizon=19_900), 3, seed=1, events=True)
    plots.timeline(result, ax)
    down = sum(bar.get_width() for bar in ax.patches)
    assert down / (3 * 19_900) == pytest.approx(result["unavailability"].mean)


def test_the_distribution_of_cost_has_the_mean(ax):
    result = sim.simulate(ageing(), 1000, seed=1)
    plots.cost_distribution(result, ax)
    assert line(ax, "mean")[0][0] == result["cost"].mean and line(ax, "histories")[1][-1] == 1


def test_a_cost_curve_has_formulas_the_feasible_region_and_the_optimum(ax):
    vary, limit = {"inspection.interval": [250, 500, 1000, 2000]}, "unavailability<=0.1"
    study = sim.optimize(ageing(), vary, limit=limit, seed=1, replications=2000)
    plots.curve(study, ax, formulas=formula_curves(study))
    assert line(ax, "exact")[1][1] == pytest.approx(0.2054, abs=1e-4)
    assert (line(ax, "Vaurio")[1] > line(ax, "exact")[1]).all()
    assert line(ax, "optimum")[0] == [500]
    assert [(x.get_x(), x.get_width()) for x in ax.patches] == [(500, 1500)]


def test_a_map_marks_the_cheapest_point_that_meets_the_limit(ax):
    vary = {"restoration.after_inspections": [4, 8, 16], "inspection.interval": [300, 600, 1200]}
    scenario = examples.load("restoration", {"horizon": "cycle"})
    study = sim.sweep(scenario, vary, seed=1, replications=4000)
    plots.policy_map(study, ax, limit="peak_unavailability<=0.1")
    assert line(ax, "best").ravel().tolist() == [600, 16]
    assert ax.get_xlabel() == "inspection interval (FH)"
    assert ax.get_ylabel() == "inspections per restoration"
    with pytest.raises(sim.InputError, match="did you mean cost_rate"):
        plots.policy_map(study, ax, metric="costrate")


def test_words_can_be_swept(ax):
    vary = {"inspection.repair": ["minimal", "perfect"]}
    plots.curve(validation.sweep(ageing(), vary, seed=1, replications=100), ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["minimal", "perfect"]


def test_a_tornado_has_the_largest_change_on_top(ax):
    plots.tornado(sim.stress(ageing(), seed=1, replications=1000), ax, metric="cost_rate")
    widths = [abs(bar.get_width()) for bar in ax.patches]
    assert len(widths) > 4 and widths == sorted(widths, reverse=True) and ax.yaxis_inverted()


def test_an_error_map_prints_its_values(ax):
    errors = validation.approximation_map("vaurio", shapes=[1], ratios=[0.2])
    plots.approximation_error(errors, ax, quantity="unavailability")
    assert "Vaurio approximation" in ax.get_xlabel()
    exact = 1 - (1 - np.exp(-0.2)) / 0.2
    assert [text.get_text() for text in ax.texts] == [f"+{100 * (0.1 / exact - 1):.1f}"]


def test_a_fit_is_drawn_against_the_records(ax):
    times = np.random.default_rng(1).weibull(2, 40)
    fitted = sim.fit(pd.DataFrame({"time": times}), law="weibull")
    plots.fit(fitted, ax, time_unit=UNIT)
    ages, shares = line(ax, "nonparametric")[:, :40]
    assert ages == pytest.approx(np.sort(times)) and shares == pytest.approx(np.arange(1, 41) / 40)


def test_the_likelihoods_contours_lie_at_their_levels(ax):
    times = np.random.default_rng(1).weibull(2, 40)
    fitted = sim.fit(pd.DataFrame({"time": times}), law="weibull")
    plots.likelihood(fitted, ax, x="scale", y="shape", time_unit="FH")
    assert ax.get_xlabel() == "scale (FH)"
    scale, shape = ax.collections[1].get_paths()[2].vertices.T[:, :, None]
    heights = (
        np.log(shape / times) + shape * np.log(times / scale) - (times / scale) ** shape
    ).sum(1)
    assert fitted.log_likelihood - heights == pytest.approx(5.991 / 2, abs=0.02)  # χ², 95 %


@pytest.mark.parametrize(
    ("intervals", "scale"), [([10, *range(100, 1501, 200)], "linear"), ([10, 50, 250, 1000], "log")]
)
def test_an_axis_is_logarithmic_only_where_that_spreads_the_points(ax, intervals, scale):
    study = sim.sweep(ageing(), {"inspection.interval": intervals}, seed=1, replications=20)
    assert plots.curve(study, ax).get_xscale() == scale
    assert [text.get_text() for text in ax.get_legend().texts] == ["simulated (95 % confidence)"]


def test_an_approximation_does_not_set_the_scale(ax):
    vary = {"inspection.interval": [250, 300, 500, 700, 1000]}
    study = validation.sweep(examples.load("relief-valve"), vary, seed=1, replications=500)
    low, high = plots.curve(study, ax).get_ylim()
    assert low < study.table["cost_rate_low"].min() < study.table["cost_rate_high"].max() < high
    assert high < 0.22 and line(ax, "Lienhardt as printed (approx., partly off")[1].max() > 0.35


@pytest.mark.parametrize("limit", ["peak_unavailability<=0.1", "min_no_failed_demand>=0.95"])
def test_a_map_fades_cheap_points_that_break_the_limit(limit):
    vary = {"restoration.after_inspections": [4, 8, 16], "inspection.interval": [300, 600, 1200]}
    scenario = examples.load("restoration", {"horizon": "cycle"})
    study = sim.sweep(scenario, vary, seed=1, replications=2000)
    canvas = FigureCanvasAgg(Figure())
    ax = plots.policy_map(study, canvas.figure.subplots(), limit=limit)
    canvas.draw()
    red = np.asarray(canvas.buffer_rgba())[::-1, :, 0]

    def lightness(*place):
        x, y = ax.transData.transform(place).astype(int)
        return np.median(red[y - 4 : y + 5, x - 4 : x + 5])

    assert lightness(1100, 12) > 225 > lightness(560, 9)


def test_a_cost_that_most_fleets_share_rises_from_0_and_is_not_squeezed(ax):
    plots.cost_distribution(sim.simulate(examples.load("shutdown-valve"), 2000, seed=1), ax)
    costs, shares = line(ax, "histories")
    assert (costs[0], shares[0], ax.get_xscale()) == (costs[1], 0, "log") and shares[1] > 0.5


def test_the_optimum_is_not_inside_the_hatching(ax):
    scenario = examples.load("restoration", {"horizon": "cycle"})
    vary, limit = {"inspection.interval": "300:1200"}, "peak_unavailability<=0.05"
    study = sim.optimize(scenario, vary, limit=limit, seed=1, replications=20_000)
    plots.curve(study, ax)
    assert min(span.get_x() for span in ax.patches) >= study.best.settings["inspection.interval"]


def test_a_long_axis_is_marked_in_years_and_its_data_stay_in_hours():
    result = sim.simulate(examples.load("two-of-three"), 100, seed=1)
    ax = plots.unavailability(result)
    ticks = dict(zip(ax.get_xticks(), (x.get_text() for x in ax.get_xticklabels()), strict=True))
    assert (ax.get_xlabel(), ax.get_xlim()[1], ticks[26_280]) == ("time (years)", 43_800, "3")


def test_the_best_candidate_is_shown_though_cheaper_ones_break_the_limit(ax):
    vary = {"inspection.interval": [100, 400, 500, 600]}
    valve = examples.load("relief-valve")
    study = sim.optimize(valve, vary, limit="pfd<=0.02", replications=2000, seed=1)
    labels = [label.get_text() for label in plots.candidates(study, ax, most=2).get_yticklabels()]
    assert labels[0].endswith("(breaks a limit)") and labels[1:] == ["100 (best)"]

"""A formula's error over the settings of a sweep."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sim
import validation
from dormant import examples, plots

VARY = {"inspection.detection": [0.6, 0.8, 1], "fleet.frailty": [0, 2]}


@pytest.fixture(scope="module")
def study():
    return validation.sweep(examples.load("ageing"), VARY, anyway=True, replications=1000, seed=1)


def test_the_unsafe_corner_is_hatched(study):
    ax = plots.error_map(study, Figure().subplots(), formula="vaurio")
    (veil,) = [x for x in ax.collections if getattr(x, "hatches", None) == ["///"]]
    (region,) = veil.get_paths()
    assert region.contains_point((0.61, 0.05)) and not region.contains_point((0.9, 1))
    (marks,) = [line for line in ax.lines if line.get_label() == "shown unsafe"]
    assert marks.get_xydata().tolist() == [[0.6, 0]]
    assert "Vaurio, used anyway" in ax.figure.axes[1].get_ylabel()


def test_over_one_key_it_takes_the_most_unsafe_of_the_other(study):
    ax = plots.error_map(study, Figure().subplots(), formula="Vaurio", x="inspection.detection")
    errors = study.table.query("`fleet.frailty` == 0")["cost_rate: Vaurio, anyway: error"]
    assert ax.lines[0].get_ydata().astype(float) == pytest.approx(100 * np.array(errors))
    (veil,) = [patch for patch in ax.patches if patch.get_hatch()]
    assert veil.get_y() == -5 and veil.get_height() < 0 and "most unsafe" in ax.get_ylabel()


@pytest.mark.parametrize(
    "options",
    [
        {"formula": "Couallier"},
        {"metric": "crew_use"},
        {"x": "fleet.frailty", "y": "fleet.frailty"},
    ],
)
def test_what_cannot_be_drawn_is_refused(study, options):
    with pytest.raises(sim.InputError):
        plots.error_map(study, Figure().subplots(), **options)

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

from dormant import examples
from dormant.plots.studies import risks
from dormant.programme import plan
from dormant.tables import read_table, read_tasks
from sim import InputError, MachineError
from sim.studies.programme.tasks import read_task
from sim.tables.tasks.task_list import read_list

PACKAGES = "A1=250,A2=500,B=1000,C=5000,D=10000"


def test_the_template_runs(tmp_path):
    (tasks := tmp_path / "tasks.csv").write_text(examples.text("programme"))
    study = plan(tasks, PACKAGES, seed=1)
    assert (study.ok, study.warnings) == (True, ())
    assert list(study.table["package"]) == ["A2", "B", "A1", "B", "B", "D"]


def test_a_plan_is_kept_if_its_folder_goes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "out").mkdir()
    tasks = pd.DataFrame([{"mtbf": 5000, "interval": 250, "inspection cost": 10, "max pfd": 0.07}])
    with pytest.raises(MachineError, match=r"kept as plan\.csv"):
        plan(tasks, "A=250", folder / "plan.csv", progress=lambda *_: folder.rmdir(), seed=1)
    assert pd.read_csv("plan.csv")["package"].tolist() == ["A"]


@pytest.mark.parametrize("output", ["plan.csv", "plan.xlsx"])
def test_from_a_european_sheet_to_a_file(tmp_path, output):
    (tasks := tmp_path / "tasks.csv").write_text(
        "Tasks\n\nTask;MTBF (h);Cost of inspection;Risk limit\n"
        "=1+1;20.000;30,5;3 %\n007;abc;1;0,1\n"
    )
    study = plan(tasks, PACKAGES, tmp_path / output, seed=1)
    written = read_table(tmp_path / output, ["row", "cost_rate"], text=["name", "package"])
    assert list(written["name"]) == ["=1+1", "007"]
    assert (written["package"].iloc[0], written["cost_rate"].iloc[0]) == (
        "B",
        pytest.approx(0.0305),
    )
    assert study.problems[["row", "column"]].values.tolist() == [[5, "MTBF (h)"]]


def test_an_ambiguous_number_and_overwriting_the_tasks_are_refused(tmp_path):
    (tasks := tmp_path / "tasks.csv").write_text("name;MTBF (h);limit\nvalve;20.000;1e-2\n")
    with pytest.raises(InputError, match="could be 20 or 20000"):
        plan(tasks, PACKAGES)
    with pytest.raises(InputError, match="is the task list itself"):
        plan(tasks, PACKAGES, tasks, decimal=",")


def test_a_dataframe_is_planned_too(tmp_path):
    tasks = pd.DataFrame({"name": ["valve"], "MTBF (h)": [20_000], "Risk limit": [0.03]})
    (output := tmp_path / "plan.csv").write_text("an earlier plan")
    assert list(plan(tasks, PACKAGES, output, seed=1).table["package"]) == ["B"]
    assert "valve" in output.read_text()
    with pytest.raises(InputError, match="these are for a file"):
        plan(tasks, PACKAGES, sheet="Tasks")


def first_task(path, **options):
    found = read_list(read_tasks(path, **options), "A=500 h", None, None, None, None, None)
    task = read_task(found.rows[0], found)
    return task.scenarios[500].get("failure.mean"), task.limits[0].value


@pytest.mark.parametrize(
    "content",
    [
        "mtbf;max pfd (%)\n1.500 h;0,5",
        "mtbf;max pfd (%)\n62,5 days;0,5 %",
        'mtbf,max pfd (%)\n"1,500 h",0.5%',
        "mtbf;limit\n1 500 h;pfd<=0,005",
    ],
)
def test_quantities_follow_the_files_decimal_mark(tmp_path, content):
    (tasks := tmp_path / "tasks.csv").write_text(content)
    assert first_task(tasks) == (1500, 0.005)


def test_a_workbooks_numbers_say_nothing_of_its_text(tmp_path):
    book = openpyxl.Workbook()
    for row in ["mtbf", "max pfd (%)"], ["1.500 h", 0.005]:
        book.active.append(row)
    book.active["B2"].number_format = "0.0%"
    book.save(tasks := tmp_path / "tasks.xlsx")
    with pytest.raises(InputError, match=r"row 2, column mtbf: '1\.500 h' could be 1\.5 or 1500"):
        read_tasks(tasks)
    assert first_task(tasks, decimal=",") == (1500, 0.005)


def test_each_risk_is_plotted_against_its_nearest_limit():
    tasks = pd.DataFrame({"name": ["a", "b"], "mtbf": 5000, "limit": 0.2, "max pfd": [0.06, 0.001]})
    study = plan(tasks, "A=250,B=500", seed=1)
    ax = risks(study, Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["infeasible: b", "B: a"]
    limits, planned, safest = (list(line.get_xdata()) for line in ax.lines)
    assert (limits, planned + safest) == ([0.001, 0.06], list(study.table["risk"]))


def test_a_unit_in_the_title_is_asked_about(tmp_path):
    def rate(title, unit=None):
        (path := tmp_path / "tasks.csv").write_text(f"{title}\nname,lambda,max pfd\nvalve,2,0.01")
        found = read_list(read_tasks(path), "A=500 h", None, None, None, None, unit)
        return read_task(found.rows[0], found).scenarios[500].get("failure.rate")

    with pytest.raises(InputError, match=r'set unit to "lambda=per 10\^6 h"'):
        rate("Failure rates per 10⁶ h")
    with pytest.raises(InputError, match='the title says "years"'):
        rate("All times in years")
    assert rate("Failure rates per 10⁶ h", {"lambda": "per 10^6 h"}) == 2e-6
    assert rate("Rates per hour") == rate("Plant 4, from 5 years of data") == 2

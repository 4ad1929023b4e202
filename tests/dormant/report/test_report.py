import base64
import html
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import sim
from dormant import examples, plots
from dormant.report import write_report

NAME = "<script>document.title='ran'</script> {{ 7*7 }} $x^$ 阀"
UNIT = "</text><b>$h$"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    scenario = examples.load("relief-valve", {"name": NAME, "time_unit": UNIT, "horizon": 2000})
    write_report(sim.simulate(scenario, 20, seed=1, events=True), path)
    return path


def test_the_answer_comes_first_and_the_page_stands_alone(page):
    text = page.read_text(encoding="utf-8")
    marks = ['class="answer', "<img", "<table", ">Assumptions", ">Warnings", "<dt>Seed", "numba"]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places) and 'class="marked"' in text  # the worst interval
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', text)
    )


def test_users_text_stays_text_in_the_page_and_its_plots(page):
    text = page.read_text(encoding="utf-8")
    assert "<script" not in text and "<b>" not in text and NAME in html.unescape(text)
    images = re.findall(r'base64,(.*?)"', text)
    assert len(images) == 4
    for image in images:
        assert UNIT in "".join(ElementTree.fromstring(base64.b64decode(image)).itertext())


def test_the_pages_command_and_scenario_give_the_result_again(dormant):
    first = dormant(
        "run ageing --replications 50 --json --report a.html --set", "name=it's $x"
    ).json
    blocks = re.findall(r"<pre>(.*?)</pre>", Path("a.html").read_text(encoding="utf-8"), re.S)
    command, scenario = map(html.unescape, blocks)
    assert dormant("", *shlex.split(command)[1:]).json == first
    assert sim.loads(scenario).to_dict() == first["scenario"]


def test_only_outcomes_have_reports(tmp_path):
    with pytest.raises(sim.InputError, match="not a Scenario"):
        write_report(examples.load("ageing"), tmp_path / "a.html")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_a_browser_shows_and_prints_it(page, tmp_path):
    def chromium(path, *flags):
        quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
        root = hasattr(os, "geteuid") and os.geteuid() == 0
        line = ["chromium", "--headless", "--no-first-run", *["--no-sandbox"] * root, *flags]
        line += [*(f"--disable-{x}" for x in quiet), f"--user-data-dir={tmp_path / 'profile'}"]
        done = subprocess.run([*line, path.as_uri()], capture_output=True, check=True, timeout=120)
        return done.stdout.decode()

    # A copy without the page's ban on scripts, so that one of ours can measure it.
    probe = """<script>onload = () => document.body.dataset.probe = [
        document.title == 'ran', [...document.images].filter(x => x.naturalWidth).length,
        document.documentElement.scrollWidth > innerWidth]</script>"""
    copy = tmp_path / "copy.html"
    text = re.sub("<meta http-equiv.*", "", page.read_text(encoding="utf-8"))
    copy.write_text(text + probe, encoding="utf-8")
    assert 'data-probe="false,4,false"' in chromium(copy, "--dump-dom", "--window-size=600,800")
    chromium(page, f"--print-to-pdf={tmp_path / 'a.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) <= 6


@pytest.mark.slow
def test_a_report_of_rare_events_is_short_to_make_and_to_read(dormant):
    dormant("run rare-pair --rare-events --replications 2000 --seed 1 --report a.html")
    text = Path("a.html").read_text(encoding="utf-8")
    further = re.search(r"further run of ([\d,]+)", text)[1]
    assert int(further.replace(",", "")) < 5000
    assert text.count("<tr") < 45 and "rows left out" in text


def test_an_optimums_report_has_the_formulas_that_a_plot_does_not_solve(tmp_path, monkeypatch):
    vary = {"inspection.interval": [500, 1000]}
    study = sim.optimize(examples.load("relief-valve"), vary, replications=200, seed=1)
    write_report(study, tmp_path / "a.html")
    image = re.search(r'base64,(.*?)"', (tmp_path / "a.html").read_text(encoding="utf-8"))[1]
    assert b"exact formula" in base64.b64decode(image)
    monkeypatch.delattr("validation.studies.sweeping.match")
    assert plots.curve(study, Figure().subplots()).lines


@pytest.mark.slow
def test_a_sawtooth_of_noise_is_left_out(dormant):
    dormant("run aircraft-function --rare-events --replications 500 --seed 1 --report a.html")
    assert "too rare for a curve" in Path("a.html").read_text(encoding="utf-8")

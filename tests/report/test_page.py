import re
import shutil
from dataclasses import replace

import pytest
import synthetic

from splcm.report import outputs
from splcm.report.build import illustrate, tabulate, write_report
from splcm.study.asking.design import FigureEntry, Setting, TableEntry

LABEL = r"<i>$\x$</i> & _y"
MESSAGE = "<script>document.title = 'ran'</script>"
EVERY_KIND = tuple(
    FigureEntry(name=kind, kind=kind, x="n") for kind in outputs.CAPTIONS if kind != "diagonal_bias"
)
OWN_FIGURES = """
import os, time
import matplotlib.pyplot as plt
import splcm

@splcm.figure
def good(results):
    assert set(results.replicates.method) == {"soft"}
    return results.replicates.plot(y="kl")

@splcm.figure
def raises(results):
    open("/no/such/folder/x")

@splcm.figure
def crashes(results):
    os._exit(3)

@splcm.figure
def hangs(results):
    time.sleep(600)

@splcm.figure
def forgets(results):
    plt.plot([1, 2])
"""
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def build(results, folder):
    synthetic.write(results, folder)
    tabulate(folder)
    illustrate(folder, folder / "figures")
    return folder / "report.html"


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_report_in_a_browser(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    methods = ["sample", synthetic.method("soft", label=LABEL), "splcm"]
    results = synthetic.results(synthetic.study(methods, [synthetic.model("hub", label=LABEL)]))
    results = synthetic.change(results, "method == 'soft'", status="error", message=MESSAGE)
    results = synthetic.change(results, "method == 'splcm' and replicate < 2", at_edge="lam")
    alone = tmp_path / "alone.html"
    build(results, tmp_path / "study").rename(alone)
    shutil.rmtree(tmp_path / "study")

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(alone.as_uri())
        assert page.locator(".overview").bounding_box()["y"] < 300
        for summary in page.locator("summary").all():
            summary.click()

        assert (requests, complaints) == ([alone.as_uri()], [])
        assert page.locator("script, i").count() == 0
        text = page.inner_text("main")
        for expected in (
            LABEL,
            MESSAGE,
            "no value for 6 of 6 fits",
            "at the edge of its grid in 2 of 6 fits",
        ):
            assert expected in text
        assert not {"`", "{"} & set(text)
        loaded = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        assert loaded == [True] * 4
        links = page.locator("nav a").evaluate_all("links => links.map(link => link.hash)")
        assert links == page.locator("h2").evaluate_all("all => all.map(h => '#' + h.id)")
        for width in 1280, 400:
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_everything_is_built_when_every_fit_failed(tmp_path):
    study = synthetic.study(settings=[(100, 50), (200, 50)], chosen_figures=EVERY_KIND)
    report = build(synthetic.change(synthetic.results(study), "n > 0", status="error"), tmp_path)
    assert "agrees with 0 of 18 " in report.read_text(encoding="utf-8")
    assert (tmp_path / "table1.md").read_text(encoding="utf-8").count("failed<sup>f6") == 24


@pytest.mark.slow
def test_a_users_figure_that_fails_costs_only_itself(tmp_path):
    (plugin := tmp_path / "own.py").write_text(OWN_FIGURES)
    names = ["good", "raises", "crashes", "hangs", "forgets"]
    own = [FigureEntry(name=x, kind=x, origin=str(plugin), methods=["soft"]) for x in names]
    study = synthetic.study(chosen_figures=tuple(own), timeout=5, published=False)
    folder = synthetic.write(synthetic.results(study), tmp_path / "study")
    problems = illustrate(folder, tmp_path / "figures")
    assert problems == [
        "The figure raises failed: FileNotFoundError: [Errno 2] No such file or directory: '…/x'",
        "The figure crashes failed: Crash: the interpreter exited with code 3",
        "The figure hangs failed: no result after 5 seconds",
        "The figure forgets failed: TypeError: it must return a Matplotlib figure, not NoneType",
    ]
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {
        *outputs.figure_files(study)
    }
    page = (folder / "report.html").read_text("utf-8")
    assert problems[1] in page and page.count("<img") == 4


def test_the_files_are_those_that_were_named_and_hold_no_path_or_escape(tmp_path):
    secret = {"file": "/home/ann/my data/x.csv"}
    mine = synthetic.method(
        "mine", label="a\x1b[2Jb", parameters={"target": secret}, point={"method.target": secret}
    )
    slow = synthetic.method("slow", settings=(Setting(20, 5),))
    study = synthetic.study(
        ["soft", mine, slow],
        tables=(TableEntry(name="cost", metrics=["seconds"], statistic="median"),),
        description="Is 5% & more enough?",
    )
    study = replace(study, settings=(Setting(20, 5), Setting(40, 5, replicates=3)))
    folder = synthetic.write(synthetic.results(study), tmp_path / "study")
    (folder / "rates.csv").write_text("the user's own")
    before = set(folder.iterdir())
    tabulate(folder)
    write_report(folder, folder / "figures")

    texts = {path.name: path.read_text("utf-8") for path in set(folder.iterdir()) - before}
    assert set(texts) == {"report.html", *outputs.table_files(study)}
    assert (folder / "rates.csv").read_text() == "the user's own"
    assert not [name for name, text in texts.items() if re.search("/home|my data|\x1b", text)]
    assert "Partial" not in texts["headline.txt"] and "3 to 6 replicates" in texts["table1.md"]
    for expected in (
        r"\paragraph{Aims.} Is 5\% \& more enough?",
        "5 (3 replicates)",
        "It is fitted only at 20",
        r"\item slow: 100\% where it is fitted.",
    ):
        assert expected in texts["ademp.tex"]


def test_a_partial_report_may_lack_a_whole_method_and_a_whole_model(tmp_path):
    results = synthetic.results(synthetic.study(models=["hub", "ma1"]))
    fits = results.replicates.query("model == 'hub' and method != 'splcm'")
    write_report(synthetic.write(replace(results, replicates=fits), tmp_path), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "soft is best." in page and "Partial: 18 of 48 fits" in page

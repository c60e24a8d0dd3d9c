import shutil

import pytest
import synthetic

from splcm.report.build import illustrate, tabulate

LABEL = r"<i>$\x$</i> & _y"
MESSAGE = "<script>document.title = 'ran'</script>"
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
        assert loaded == [True] * 5
        links = page.locator("nav a").evaluate_all("links => links.map(link => link.hash)")
        assert links == page.locator("h2").evaluate_all("all => all.map(h => '#' + h.id)")
        for width in 1280, 400:
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_everything_is_built_when_every_fit_failed(tmp_path):
    study = synthetic.study(settings=[(100, 50), (200, 50)], extras=("rates",))
    report = build(synthetic.change(synthetic.results(study), "n > 0", status="error"), tmp_path)
    assert "agrees with 0 of 18 " in report.read_text(encoding="utf-8")
    assert (tmp_path / "table1.md").read_text(encoding="utf-8").count("failed<sup>f6") == 24

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import synthetic
from matplotlib.figure import Figure
from matplotlib.text import Text

import splcm
from splcm.analysis.findings import Findings
from splcm.report import outputs
from splcm.report.bias_plot import estimated_variances
from splcm.report.drawing import built_in
from splcm.report.figure import (
    WIDTH,
    message,
    method_looks,
    plain_log_ticks,
    save_figure,
    style,
    wrapped,
)
from splcm.report.fit_plot import draw_fit
from splcm.study.asking.design import FigureEntry, Setting
from splcm.study.asking.exhibits import FIGURE_KINDS
from splcm.study.asking.resolve import resolve
from splcm.text import with_math

STORED = Path(__file__).parents[1] / "data/format3"
THREE_FACTORS = {
    "name": "three",
    "replicates": 3,
    "settings": [{"n": {"sweep": [20, 40, 80]}, "p": 10}],
    "models": [
        {
            "name": "ar1",
            "rho": {"sweep": [0.2, 0.5]},
            "distribution": {"use": "t", "df": {"sweep": [5, 9]}},
        }
    ],
    "methods": ["sample", {"name": "soft_threshold", "lam": {"sweep": [0.1, 0.3]}}],
}


def drawn(results, kind, **keys):
    return built_in(Findings(results), FigureEntry(name=kind, kind=kind, **keys))


def curves(axes):
    return [line for line in axes.lines if len(line.get_xdata()) > 1]


def ends(axes):
    return [tuple(xy) for x in axes.lines if x.get_marker() == "x" for xy in x.get_xydata()]


def test_a_study_can_ask_for_every_kind_and_gets_few_unasked():
    assert set(FIGURE_KINDS) == set(outputs.CAPTIONS)
    assert list(outputs.figures(resolve(THREE_FACTORS))) == [
        "sweep_off_diagonal",
        "overview",
        "timings",
    ]
    own = FigureEntry(name="Errors", kind="errors", metric="kl")
    study = synthetic.study(published=False, extras=("rates",), chosen_figures=(own,))
    assert list(outputs.figures(study)) == ["Errors", "overview", "roc", "rates", "timings"]


def test_roc_shows_the_mean_curve():
    results = synthetic.results(synthetic.study(["splcm"]))
    (axes,) = drawn(results, "roc").axes
    (mean,) = curves(axes)
    x, y = mean.get_data()
    heights = [np.interp(x**2, own.fpr, own.tpr) for _, own in results.roc.groupby("replicate")]
    np.testing.assert_allclose(y, np.mean(heights, axis=0))


def test_a_path_that_ends_early_is_marked_and_not_carried_on():
    results = synthetic.results(synthetic.study(["spcov"], roc_replicates=1))
    results = replace(results, roc=results.roc[:2].assign(fpr=[0, 0.04], tpr=[0, 0.6]))
    (axes,) = drawn(results, "roc").axes
    assert ends(axes) == [(0.2, 0.6)] and curves(axes)[0].get_xdata().max() <= 0.2
    assert ends(drawn(results, "roc_paper").axes[0]) == [(0.6, 0.96)]


def test_a_tuned_estimate_beyond_the_axis_is_marked_with_its_rate():
    results = synthetic.change(synthetic.results(synthetic.study()), "method == 'soft'", fpr=0.4)
    (axes,) = drawn(results, "roc").axes
    assert [text.get_text().strip() for text in axes.texts] == ["FPR 0.40 →"]


def test_curves_about_the_inverse_have_their_own_panel():
    results = synthetic.results(synthetic.study(["clime", "soft", "splcm"]))
    results = synthetic.change(results, "method == 'clime'", rates_of="precision")
    usual, inverse = drawn(results, "roc").axes
    assert (len(curves(usual)), len(curves(inverse))) == (2, 1)
    assert inverse.get_title().endswith("inverse")


def test_the_papers_form_has_its_methods_on_the_full_axes():
    results = synthetic.results(synthetic.study(["pendual", "splcm"]))
    (axes,) = drawn(results, "roc_paper").axes
    first = results.roc.query("method == 'splcm' and replicate == 0")
    assert len(curves(axes)) == 1
    np.testing.assert_array_equal(curves(axes)[0].get_xydata()[:12].T, [first.tpr, 1 - first.fpr])


def test_many_methods_get_distinct_looks():
    looks = method_looks([*(f"m{i}" for i in range(40)), "soft"])
    assert len({str(look) for look in looks.values()}) == 41
    assert looks["soft"] == method_looks(["soft"])["soft"]


def test_the_figure_of_errors_shows_the_chosen_metric_of_the_chosen_methods():
    results = synthetic.results(synthetic.study())
    (axes,) = drawn(results, "errors", metric="seconds", methods=["soft"]).axes
    own = results.replicates.query("method == 'soft'")
    np.testing.assert_allclose(axes.collections[0].get_offsets()[:, 0], own.seconds)
    assert drawn(results, "errors", metric="tuning.k") == "No fit has a number as tuning.k."


def test_a_line_has_the_means_and_intervals_where_its_method_was_fitted():
    sizes = [(25, 10), (50, 20), (100, 40)]
    slow = synthetic.method("slow", settings=(Setting(25, 10), Setting(50, 20)))
    results = synthetic.results(synthetic.study(["soft", slow], settings=sizes))
    (axes,) = drawn(results, "line", x="n", metric="kl").axes
    assert axes.get_title().replace("\xa0", " ") == "hub\np = 10 to 40"
    rows = Findings(results).summary.query("metric == 'kl' and method == 'slow'")
    np.testing.assert_allclose(curves(axes)[1].get_xydata(), rows[["n", "mean"]])
    bars = np.array(axes.collections[1].get_segments())[:, :, 1]
    np.testing.assert_allclose(bars, rows[["lower", "upper"]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "x", "count"),
    [
        ("line", "n", 4),
        ("line", "method.lam", 12),
        ("heatmap", "", 6 + 1),
        ("errors", "", 12),
        ("timings", "", 3),
        ("rates", "", 4),
        ("overview", "", 1),
    ],
)
def test_a_sweep_keeps_every_panel_and_every_label_on_the_page(kind, x, count):
    study = resolve(THREE_FACTORS)
    label = "A method with a label that is far too long for one line of any legend"
    study = replace(study, methods=tuple(replace(m, label=label) for m in study.methods))
    figure = drawn(synthetic.results(study), kind, x=x)
    assert len(figure.axes) == count and figure.get_figwidth() <= WIDTH
    with style():
        figure.draw_without_rendering()
    page = figure.bbox.padded(1)
    texts = [*figure.texts, *(text for box in figure.legends for text in box.findobj(Text))]
    texts += [text for axes in figure.axes for text in (axes.title, *axes.texts)]
    for text in filter(Text.get_text, texts):
        assert all(page.contains(*corner) for corner in text.get_window_extent().corners()), text


def test_zeros_and_eigenvalues_come_from_the_stored_estimates():
    results = splcm.load_study(STORED)
    fits = [results.fit("soft_threshold", "ma1", 20, 5, replicate) for replicate in (0, 1)]
    choice = {"methods": ["soft_threshold"], "models": ["ma1"]}
    truth, estimate, _ = drawn(results, "zeros", **choice).axes
    np.testing.assert_array_equal(truth.images[0].get_array(), fits[0].truth == 0)
    shares = np.mean([fit.covariance == 0 for fit in fits], axis=0)
    np.testing.assert_array_equal(estimate.images[0].get_array(), shares)

    truth, estimate = drawn(results, "eigenvalues", **choice).axes[0].lines
    np.testing.assert_allclose(truth.get_ydata(), np.linalg.eigvalsh(fits[0].truth)[::-1])
    medians = np.median([np.linalg.eigvalsh(fit.covariance)[::-1] for fit in fits], axis=0)
    np.testing.assert_allclose(estimate.get_ydata(), medians)


def test_the_zeros_of_an_inverse_stand_beside_the_true_inverse():
    figure = drawn(splcm.load_study(STORED), "zeros", methods=["graphical_lasso"])
    assert figure.axes[0].get_title() == "True inverse"


def test_a_fit_is_drawn_beside_its_truth_with_its_search():
    fit = splcm.load_study(STORED).fit("soft_threshold", "ma1", 20, 5, 0)
    search = [{"lam": lam, "cv_loss": loss} for lam, loss in [(0.3, 2.0), (0.1, 1.0)]]
    curve, *matrices, _ = draw_fit(replace(fit, search=search, tuning={"lam": 0.1})).axes
    assert curve.lines[0].get_xydata().tolist() == [[0.3, 2], [0.1, 1]]
    expected = fit.truth, fit.covariance, fit.covariance - fit.truth
    for axes, matrix in zip(matrices, expected, strict=True):
        np.testing.assert_array_equal(axes.images[0].get_array().filled(0), matrix)
    real = draw_fit(replace(fit, truth=None, search=[]))
    assert real.axes[0].get_title() == "Sample covariance"


@pytest.mark.parametrize(
    ("tuning", "search", "label"),
    [
        ({"lam": 1}, [{"lam": 2, "bic": "inf"}, {"lam": 1, "bic": 3}], "BIC"),
        ({"lam": 1}, [{"lam": 1, "squared_error": 3}], "Squared error"),
        ({"use": "a"}, [{"use": "a", "risk": 3}, {"use": "b", "risk": "nan"}], "risk"),
    ],
)
def test_any_stored_search_is_drawn(tuning, search, label):
    fit = splcm.load_study(STORED).fit("soft_threshold", "ma1", 20, 5, 0)
    curve = draw_fit(replace(fit, search=search, tuning=tuning)).axes[0]
    assert curve.get_ylabel() == label and curve.lines[0].get_xydata().tolist() == [[1, 3]]


@pytest.mark.parametrize("ratio", [1.001, 1.4, 3, 4.9, 6.1, 24, 26, 119, 121, 1e9])
def test_a_log_axis_has_two_ticks_over_any_range(ratio):
    axes = Figure().add_subplot(xscale="log")
    for low in np.geomspace(0.1, 1, 23):
        axes.set_xlim(low, low * ratio)
        plain_log_ticks(axes.xaxis, most=4)
        assert sum(low <= tick <= low * ratio for tick in axes.xaxis.get_majorticklocs()) >= 2


def test_a_long_label_is_wrapped_around_its_formula():
    label = with_math(r"One two three $\alpha + \beta$ four") + " $5"
    assert wrapped(label, 0.1).splitlines() == ["One two", r"three $\alpha + \beta$", r"four \$5"]


def test_the_agreement_figure_places_our_mean():
    results = synthetic.results(synthetic.study(["sample"]))
    results = synthetic.change(results, "n > 0", off_diagonal=12.1, frobenius=1.0)
    off_diagonal, frobenius, _ = drawn(results, "agreement").axes
    # The paper has 11.00 and 15.87. The second is beyond the axis, so it sits at its end.
    assert off_diagonal.collections[0].get_offsets()[0, 0] == pytest.approx(0.1)
    assert frobenius.collections[0].get_offsets()[0, 0] == -0.5


def test_only_the_penalised_likelihood_biases_the_diagonal():
    likelihood, splcm = estimated_variances(seed=1, n=1000).values()
    np.testing.assert_allclose(likelihood[0], splcm[0], rtol=1e-2)
    assert likelihood[-1].mean() < 0.9 * likelihood[0].mean()
    assert (splcm == splcm[0]).all()


def test_the_same_figure_gives_the_same_bytes(tmp_path):
    for name in "ab":
        save_figure(message("text"), tmp_path / name)
    for suffix in "pdf", "png":
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()

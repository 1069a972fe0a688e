import io

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

import mse
from mse import figures
from mse.figures import selection
from tests.support.briefed import quietly, quota, toy_study
from tests.support.divided import write_divided
from tests.support.helpers import study_of, write_toy

ODD = r"a_$\frac{$ <b>"


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    stock = write_toy(tmp_path_factory.mktemp("figures") / "toy")
    assessed = {"rule": "constant_f", "assessment": "perfect", "interval": 8}
    procedures = {"heavy": quota(600), "light": quota(100), ODD: assessed}
    return quietly(mse.run, toy_study(stock, procedures=procedures, trials=40)).load()


def drawn(figure, *arguments, **keywords):
    ax = Figure().subplots()
    assert figure(*arguments, **keywords, ax=ax) is ax
    return ax


def keyed(ax):
    key = ax.get_legend()
    return dict(zip([text.get_text() for text in key.get_texts()], key.legend_handles, strict=True))


def metric(cube, name, **keywords):
    table = mse.metrics(cube.sel(scenario=["poor"]), only=[name], **keywords)
    return table[table["fleet"] == "all"].set_index("procedure")


def test_a_trajectory_has_its_history_median_band_and_reference_lines(cube):
    ax = drawn(
        figures.trajectory, cube, "landings", procedures="heavy", units="lb", scenario="poor"
    )
    history, _, *singles, median = ax.lines
    pounds = (
        cube["landings"].sel(scenario="poor", procedure="heavy").sum("fleet")[:, 0] / 0.45359237e-3
    )
    assert history.get_ydata() == pytest.approx([400 / 0.45359237e-3] * 10, rel=1e-5)
    assert median.get_ydata() == pytest.approx(np.median(pounds, axis=0), rel=1e-5)
    assert np.array([line.get_ydata() for line in singles]) == pytest.approx(
        pounds[:3].values, 1e-5
    )
    band = ax.collections[0].get_paths()[0].vertices
    assert band[:, 1].min() == pytest.approx(np.quantile(pounds, 0.05, axis=0).min(), rel=1e-5)
    assert ax.get_ylabel() == "Landings (lb)"
    limit = drawn(figures.trajectory, cube).lines[-1].get_ydata()[0]
    assert limit == pytest.approx(100 * float((cube["msst"] / cube["ssb0"])[0].mean()), rel=1e-5)


def test_a_procedure_keeps_its_colour_in_any_figure_and_selection(cube):
    def colour(ax):
        return to_hex(keyed(ax)["light"].get_color())

    every = (figures.trajectory, figures.kobe, figures.trade_off, figures.fleet_boxes)
    colours = {
        colour(drawn(f, part)) for f in every for part in (cube, cube.sel(procedure="light"))
    }
    assert colours == {colour(drawn(figures.convergence, cube))} == {"#d55e00"}


def test_the_trade_off_and_differences_are_those_of_metrics(cube):
    ax = drawn(figures.trade_off, cube, scenario="poor")
    points = np.array([line.get_xydata()[0] for line in ax.lines if line.get_zorder() == 4])
    risk, catch = metric(cube, "p_ever_overfished"), metric(cube, "mean_catch")
    assert points == pytest.approx(np.column_stack([100 * risk["value"], catch["value"]]))
    ax = drawn(figures.paired_differences, cube, versus="light", scenario="poor")
    expected = metric(cube, "mean_catch", versus="light")["value"]
    assert [each[0].get_xdata()[0] for each in ax.containers] == pytest.approx(expected.tolist())
    ends = [
        line.get_ydata()[-1] for line in drawn(figures.convergence, cube, scenario="poor").lines
    ]
    assert ends == pytest.approx((100 * risk["value"]).tolist())


def test_kobe_shares_add_up_and_a_perfect_assessment_is_on_the_line(cube):
    ax = drawn(figures.kobe_through_time, cube, "heavy", scenario="poor")
    healthy, *_, top = (patch.get_data().values for patch in ax.patches)
    assert healthy.mean() == pytest.approx(100 * metric(cube, "p_kobe_green")["value"]["heavy"])
    assert top == pytest.approx(100)
    true, estimated = drawn(figures.estimated_status, cube).collections[0].get_offsets().T
    assert true.size == 80 and estimated.tolist() == pytest.approx(true.tolist(), rel=1e-4)


def test_status_by_year_shows_the_overfished_apart(cube):
    ax = drawn(figures.kobe_through_time, cube, "heavy", scenario="poor")
    bands = [keyed(ax)[name] for name in ("Overfished", "Overfished and overfishing")]
    colours = [to_hex(band.get_facecolor()) for band in bands]
    steps = [patch.get_data() for patch in ax.patches if to_hex(patch.get_facecolor()) in colours]
    risk = metric(cube, "p_overfished")["value"]["heavy"]
    assert risk > 0.01
    assert sum(step.values - step.baseline for step in steps).mean() == pytest.approx(100 * risk)


def test_figures_show_labels_in_place_of_names(cube):
    labelled = cube.copy(deep=True)
    study = labelled.attrs["study"]
    study["procedures"]["heavy"]["label"], study["scenarios"]["usual"]["label"] = "Big", "As now"
    study["scenarios"]["usual"]["stocks"][0]["about"]["labels"]["fleets"]["nets"] = "Gillers"
    for name in ("trajectory", "kobe", "trade_off", "fleet_boxes", "decision_table", "convergence"):
        ax = drawn(getattr(figures, name), labelled)
        texts = {each.get_text() for each in ax.findobj(Text)}
        assert "Big" in texts and not {"heavy", "nets"} & texts, name
        assert "“As now”" in ax.get_title(loc="left")


def test_the_decision_table_shades_the_best_darkest(cube):
    ax = drawn(figures.decision_table, cube, ["mean_catch"], procedures=["heavy", "light"])
    assert [to_hex(cell.get_facecolor()) for cell in ax.patches] == ["#9cc8e6", "#ffffff"]
    assert ax.texts[1].get_text() == "100 t"


def test_every_figure_renders_odd_names_and_a_single_trial(cube):
    for name in set(figures.__all__) - {"revenue", "targeting_shares", "by_area", "by_season"}:
        ax = drawn(getattr(figures, name), cube.isel(trial=[0]))
        ax.figure.savefig(io.BytesIO(), dpi=30)
        assert ax.get_xlabel() and "usual" in ax.get_title("left")


@pytest.mark.parametrize("part", ["area", "season"])
def test_each_area_and_season_has_its_own_median(part, tmp_path):
    kept = {"store_areas": True, "store_seasons": True, "recruitment": {"sd": 0.5}}
    study = study_of(write_divided(tmp_path / "toy"), quota(300), trials=5, **kept)
    divided, figure = mse.run(study).load(), getattr(figures, f"by_{part}")
    landings = divided[f"{part}_landings"].sum("fleet").squeeze()
    ax = drawn(figure, divided, "landings")
    assert list(keyed(ax)) == list(divided[part].values) and ax.get_ylabel() == "Landings (t)"
    medians = np.array([line.get_ydata() for line in ax.lines])
    assert medians == pytest.approx(np.median(landings, axis=0).T, rel=1e-5)
    drawn(figure, divided.isel(trial=[0])).figure.savefig(io.BytesIO(), dpi=30)


def test_bands_say_when_they_use_only_some_trials(cube, monkeypatch):
    monkeypatch.setattr(selection, "MOST_TRIALS", 10)
    ax = drawn(figures.trajectory, cube, "ssb", procedures="light", single_trials=0)
    assert "first 10 of 40 trials" in ax.get_title("left")
    first = cube["ssb"].sel(scenario="usual", procedure="light")[:10, 0]
    assert ax.lines[2].get_ydata() == pytest.approx(np.median(first, axis=0))


@pytest.mark.parametrize(
    ("figure", "keywords", "message"),
    [
        (figures.trajectory, {"variable": "landing"}, "did you mean 'landings'"),
        (figures.trajectory, {"variable": "fleet_f"}, "does not add up"),
        (figures.trajectory, {"units": "kg"}, "unknown unit"),
        (figures.kobe, {"scenario": "pour"}, "did you mean 'poor'"),
        (figures.revenue, {}, "prices"),
        (figures.by_area, {}, "store_areas = true"),
        (figures.by_season, {}, "store_seasons = true"),
        (figures.targeting_shares, {}, "angler targeting"),
        (figures.paired_differences, {"procedures": ["light"]}, "two procedures"),
    ],
)
def test_what_cannot_be_drawn_is_refused(cube, figure, keywords, message):
    with pytest.raises(mse.InputError, match=message):
        drawn(figure, cube, **keywords)

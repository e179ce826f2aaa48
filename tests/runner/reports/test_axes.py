"""Axes that show gaps."""

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from inferopt.runner.training.pictures import plot_gaps


@pytest.mark.parametrize("gaps", [[60, 9, 5.5], [5.6, 5.4, 5.3], [40, 0.02, 0], [30, 1, -2]])
def test_the_curves_and_the_baseline_fill_the_picture(gaps):
    history = [{"oracle_calls": k, "val_gap_pct": gap} for k, gap in enumerate(gaps)]
    data = {"reference": "the optimum", "description": ""}
    [axes] = plot_gaps(history, 2, data, {"rule": {"val_gap_pct": 5.2}}).axes
    [level] = (line for line in axes.lines if "rule" in line.get_label())
    assert level.get_ydata()[0] == 5.2
    axes.get_ylim()
    to_axes = axes.transData + axes.transAxes.inverted()
    heights = to_axes.transform([(0, gap) for gap in (*gaps, 5.2)])[:, 1]
    assert -1e-9 <= heights.min() < 0.15
    assert 0.85 < heights.max() < 1


@pytest.mark.parametrize(("final", "marks"), [(4, [[10, 4]]), (9, [])])
def test_a_model_that_ends_off_its_curve_is_marked_where_it_ends(final, marks):
    history = [{"oracle_calls": 10 * k, "val_gap_pct": gap} for k, gap in enumerate([60, 9, 12])]
    data = {"reference": "the optimum", "description": ""}
    [axes] = plot_gaps(history, 1, data, final={"val_gap_pct": final}).axes
    drawn = (line for line in axes.lines if "final" in line.get_label())
    assert [line.get_xydata()[0].tolist() for line in drawn] == marks
    assert axes.get_ylim()[0] < final


def test_a_gap_that_is_only_rounding_does_not_stretch_the_axis():
    def linear_up_to(last_gap):
        history = [{"oracle_calls": k, "val_gap_pct": g} for k, g in enumerate([60, 2, last_gap])]
        [axes] = plot_gaps(history, 2, {"reference": "the optimum", "description": ""}).axes
        return axes.yaxis.get_transform().linthresh

    assert linear_up_to(1e-9) == linear_up_to(0) == 1


def test_a_long_reference_stays_inside_the_picture():
    reference = "our search's plan in hindsight, which is not a bound; costs are in money, at 30"
    history = [{"oracle_calls": 1, "val_gap_pct": 5}]
    figure = plot_gaps(history, 0, {"reference": f"{reference} for an hour", "description": ""})
    FigureCanvasAgg(figure).draw()
    drawn = figure.get_tightbbox()
    assert figure.bbox_inches.contains(*drawn.min)
    assert figure.bbox_inches.contains(*drawn.max)

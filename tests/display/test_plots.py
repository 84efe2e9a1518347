import matplotlib.pyplot as plt
import numpy as np
import pytest

import hfbook as hf
from hfbook.display import animate, curve, guide, plot, use_style

LINE = hf.Grid((-8, 8), 128)
PLANE = hf.Grid([(-8, 8), (-4, 4)], (64, 48))
# The key's colours for the phases 0 and π
ZERO, PI = (0x3B, 0x7F, 0xD9), (0xD9, 0x8A, 0x1F)
WHITE = (255, 255, 255)


def colour_at(ax, x, y):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y))
    return pytest.approx(pixels[-int(row), int(column), :3].tolist(), abs=12)


def test_a_line_is_filled_with_its_phase_up_to_its_density():
    ax = plot(LINE, hf.gaussian(LINE, 3) - hf.gaussian(LINE, -3) / 2)
    assert colour_at(ax, 3, 0.4) == list(ZERO)
    assert colour_at(ax, -3, 0.07) == list(PI)
    assert colour_at(ax, -3, 0.4) == list(WHITE)


def test_a_plane_has_x_across_and_y_up():
    ax = plot(PLANE, hf.gaussian(PLANE, (4, -2)) - hf.gaussian(PLANE, (-4, -2)))
    assert colour_at(ax, 4, -2) == list(ZERO)
    assert colour_at(ax, -4, -2) == list(PI)
    assert colour_at(ax, 4, 2) == list(WHITE)


@pytest.mark.parametrize("grid", [LINE, PLANE])
def test_an_empty_state_and_given_axes(grid):
    ax = plot(grid, np.zeros(grid.shape))
    assert plot(grid, hf.gaussian(grid), ax) is ax
    assert len(ax.figure.axes) == 2  # one key


def test_an_animation_keeps_one_scale_and_may_run_backward():
    problem = hf.Problem(LINE, omega2=4)
    sol = hf.solve(problem, hf.gaussian(LINE), (0, -1), steps=9, t_eval=[0, -np.pi / 4])
    film = animate(sol)
    assert repr(film) == "<Slider: t from 0 to -0.785>"
    # After a quarter period, the Gaussian is half as wide and twice as dense.
    assert film._draw(0).axes[0].get_ylim()[1] == pytest.approx(1.05 * 2 / np.pi**0.5)
    image, row, _ = film._widget().children
    before = bytes(image.value)
    row.children[0].value = 1
    assert row.children[1].label == "-0.785"
    assert bytes(image.value) != before


def test_bad_input():
    cube = hf.Grid([(-1, 1)] * 3, 4)
    with pytest.raises(ValueError, match="Pass a slice"):
        plot(cube, np.ones(cube.shape))
    with pytest.raises(ValueError, match="psi has shape"):
        plot(LINE, np.ones(3))
    with pytest.raises(TypeError, match="grid must be"):
        plot(np.ones(128), LINE)
    with pytest.raises(TypeError, match="solution must be"):
        animate(np.ones(128))
    with pytest.raises(ValueError, match="Pass t_eval"):
        animate(hf.solve(hf.Problem(LINE), hf.gaussian(LINE), (0, 1), steps=1))
    with pytest.raises(ValueError, match="hermite-fourier"):
        curve("strang", "hermit")


def test_colour_tells_the_split_and_the_marker_the_method():
    use_style()
    splits = ["fourier", "hermite-fourier", hf.Hermite(3)]
    colours = {curve(m, s)["color"] for m in hf.METHODS for s in splits}
    assert len(colours) == 3
    assert colours.isdisjoint(plt.rcParams["axes.prop_cycle"].by_key()["color"])
    own = hf.SplittingMethod("own", a=[1], b=[1], order=1)
    assert len({curve(m)["marker"] for m in [*hf.METHODS, own]}) == len(hf.METHODS) + 1
    guide(ax := plt.gca(), -4, (1, 2), 16)
    assert ax.texts[0].get_text() == "slope −4"

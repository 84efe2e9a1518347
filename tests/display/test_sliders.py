import base64
import io
import json

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from hfbook.display import slider
from hfbook.display.sliders import STATIC


@pytest.fixture
def asked():
    return []


@pytest.fixture
def draw(asked):
    def draw(value):
        """Left to itself, this would move its axes: the limits and labels grow."""
        asked.append(value)
        fig, ax = plt.subplots(figsize=(3, 2), layout="constrained")
        ax.plot([0, 1], [0, value], color="red")
        return fig

    return draw


def static(monkeypatch, *args, **options):
    monkeypatch.setenv(STATIC, "1")
    bundle = slider(*args, **options)._repr_mimebundle_()
    assert set(bundle) == {"text/html", "text/plain"}
    soup = BeautifulSoup(bundle["text/html"], "html.parser")
    return soup, json.loads(soup.script.string)


def live(*args, **options):
    image, row, failure = slider(*args, **options)._widget().children
    return image, row.children, failure


def pixels(uri):
    data = base64.b64decode(uri.split(",")[1])
    return np.array(Image.open(io.BytesIO(data)).convert("RGB"))


def test_frames_begin_at_the_start_and_leave_no_figure_open(monkeypatch, draw, asked):
    soup, data = static(monkeypatch, draw, "t", 0, 4, start=2.2, frames=5)
    assert asked == [2.2, 0, 1, 3, 4]
    assert data["values"] == ["0", "1", "2.2", "3", "4"]
    assert (soup.input["value"], soup.output.text) == ("2", "2.2")
    assert soup.img["src"] == data["frames"][2]
    assert plt.get_fignums() == []


def test_axes_stay_still(monkeypatch, draw):
    _, data = static(monkeypatch, draw, "y", 0.001, 1000, start=1, frames=3, log=True)
    low, middle, high = map(pixels, data["frames"])
    assert (low != high).any()
    # Outside the axes, where the ticks are, nothing changes.
    for frame in low, high:
        assert (frame[:, :50] == middle[:, :50]).all()
        assert (frame[-25:] == middle[-25:]).all()


@pytest.mark.parametrize(
    ("arguments", "options", "values"),
    [
        ((-0.3, 0.3), {"frames": 7}, "-0.3 -0.2 -0.1 0 0.1 0.2 0.3"),
        ((3.14, 3.1404), {"frames": 3}, "3.14 3.1402 3.1404"),
        ((1, 3), {"whole": True}, "1 2 3"),
        ((10, 1000), {"whole": True, "log": True, "frames": 3}, "10 100 1000"),
    ],
)
def test_values_are_readable(monkeypatch, draw, arguments, options, values):
    assert static(monkeypatch, draw, "t", *arguments, **options)[1]["values"] == (
        values.split()
    )


def test_a_label_stays_text(monkeypatch, draw):
    label = '"><script>alert(1)</script>'
    soup, _ = static(monkeypatch, draw, label, 0, 1, frames=2)
    assert len(soup.select("script")) == 1
    assert soup.input["aria-label"] == label
    assert soup.span.text.startswith(label)


def test_an_error_in_any_frame_stops_the_build(monkeypatch, draw):
    with pytest.raises(ZeroDivisionError):
        static(monkeypatch, lambda t: draw(1 / (t - 1)), "t", 0, 1, frames=3)
    assert plt.get_fignums() == []


def test_a_live_slider_draws_only_what_is_asked_for(draw, asked):
    bundle = slider(draw, "t", 0, 1)._repr_mimebundle_()
    assert set(bundle) == {"application/vnd.jupyter.widget-view+json", "text/plain"}
    image, (control,), _ = live(draw, "t", 0, 1, start=0.5)
    before = bytes(image.value)
    control.value = 0.123
    assert asked == [0, 0.5, 0.123]
    assert bytes(image.value) != before


def test_a_live_slider_of_whole_numbers_can_be_logarithmic_and_play(draw, asked):
    options = {"whole": True, "log": True, "play": True, "frames": 3}
    _, (player, control), _ = live(draw, "n", 10, 1000, **options)
    assert isinstance(control, ipywidgets.FloatLogSlider)
    control.value = 31.6
    player.value = 2
    assert asked == [10, 32, 1000]
    assert all(type(n) is int for n in asked)


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_saving_a_movie(draw, tmp_path, suffix):
    slider(draw, "t", 0, 1, start=1, frames=4).save(tmp_path / f"film.{suffix}")
    with Image.open(tmp_path / f"film.{suffix}") as movie:
        assert movie.n_frames == 4


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((1, 0), {}, "low < high"),
        ((0, 1), {"start": 2}, "start=2"),
        ((0, 1), {"log": True}, "low must be"),
        ((0, 1), {"frames": 1}, "frames"),
        ((0.1, 0.3), {"whole": True}, "two whole numbers"),
    ],
)
def test_bad_ranges(draw, arguments, options, message):
    with pytest.raises(ValueError, match=message):
        slider(draw, "t", *arguments, **options)


def test_other_bad_input(draw):
    with pytest.raises(TypeError, match="draw must return a figure, got None"):
        slider(lambda t: None, "t", 0, 1)
    with pytest.raises(ValueError, match=r"\.gif"):
        slider(draw, "t", 0, 1).save("film.mp4")

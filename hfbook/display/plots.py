"""A state as a picture: its density, coloured by its phase."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from numpy.fft import fft, fftfreq, fftshift, ifft, ifftshift
from numpy.typing import ArrayLike, NDArray

from ..grid import Grid, as_state, envelope, motion_of, moves
from ..solution import Solution
from ..support import checks
from ..support.checks import Complex, Real
from .sliders import Slider

# A cycle without white, which stands for no density. Lightness and the blue-yellow
# axis vary a quarter turn apart, so it can be read without telling red from green.
_PHASE = LinearSegmentedColormap.from_list(
    "phase", ["#d98a1f", "#5c2a55", "#3b7fd9", "#8fd6b4", "#d98a1f"]
)


def plot(
    grid: Grid,
    psi: ArrayLike,
    ax: Axes | None = None,
    *,
    peak: float | None = None,
    view: str | None = None,
    at: ArrayLike | None = None,
    momentum: bool = False,
    **settings: Any,
) -> Axes:
    """Draw the density of a state, with its phase as colour.

    On two axes, the density is the strength of the colour. Without ``ax``, a new
    figure is made, with a key to the colours. On a grid that moves with a cloud, the
    colours leave out the phase of that motion, which is finer than the picture.

    Parameters
    ----------
    peak
        The density at the top of the scale; by default the largest in the picture.
    view
        The axes to show, across and then up, such as ``"z"`` or ``"zx"``; by default
        the first two. The density is integrated over the others, as a camera sees it,
        and then has no phase.
    at
        Show a slice instead, through the grid points nearest to this place on the
        other axes: one number, or one for each.
    momentum
        Show the Fourier transform, with the same norm, against the wave number k.
    settings
        Further keywords: labels, limits and all else that ``Axes.set`` takes.

    Examples
    --------
    >>> grid = hf.Grid([(-8, 8)] * 3, 32)
    >>> psi = hf.gaussian(grid, momentum=(0, 0, 2))
    >>> hf.display.plot(grid, psi, view="zx", at=0, xlabel="z (µm)", xlim=(-4, 4))
    <Axes: xlabel='z (µm)', ylabel='$x$'>
    >>> hf.display.plot(grid, psi, view="z", momentum=True).get_xlabel()
    '$k_z$'
    """
    state, points, labels = _project(grid, psi, view, at, momentum)
    density, phased = np.abs(state) ** 2, np.iscomplexobj(state)
    top = checks.positive("peak", (density.max() or 1) if peak is None else peak)
    own, ax = ax is None, _axes(ax, settings)
    colors = _PHASE(np.angle(state) / (2 * np.pi) + 0.5)[..., :3]
    box: Any = [end for x in points for end in (3 * x[[0, -1]] - x[[1, -2]]) / 2]
    if state.ndim == 1:
        outline = ax.fill_between(points[0], density, fc="none" if phased else "#ccc")
        if phased:
            height = density.max() or top
            band = ax.imshow(colors[None], extent=(box[0], box[1], 0, height))
            band.set_clip_path(outline.get_paths()[0], ax.transData)
        ax.plot(points[0], density, color="#333333", linewidth=1)
        log = settings.get("yscale", ax.get_yscale()) == "log"
        ax.set(aspect="auto", xlim=box, ylim=(1e-12 * top * log, 1.05 * top))
    else:
        pixels = 1 - np.minimum(density / top, 1)[..., None] * (1 - colors)
        pixels = (pixels if phased else density).swapaxes(0, 1)
        image = ax.imshow(pixels, vmin=0, vmax=top, origin="lower", extent=box)
        if not 0.1 <= (box[1] - box[0]) / (box[3] - box[2]) <= 10:
            ax.set(aspect="auto")  # To scale, it would be a sliver.
        if own and not phased:
            ax.figure.colorbar(image, ax=ax, label=labels[-1])
    if own and phased:
        key = ScalarMappable(Normalize(-np.pi, np.pi), _PHASE)
        label = "phase" + " in the moving frame" * moves(grid)
        bar = ax.figure.colorbar(key, ax=ax, label=label)
        bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    ax.set(**{"xlabel": labels[0], "ylabel": labels[1]} | settings)
    return ax


def spacetime(
    solution: Solution,
    ax: Axes | None = None,
    *,
    peak: float | None = None,
    view: str = "x",
    at: ArrayLike | None = None,
    momentum: bool = False,
    clabel: str | None = None,
    **settings: Any,
) -> Axes:
    """Draw the density of a solution against time, across, and one axis, upward.

    Each output state fills the times that are nearest to it, or with ``follow`` blends
    into the next. ``clabel`` names the colour bar of a new figure, and the other
    options are those of :func:`plot`.

    Examples
    --------
    >>> grid = hf.Grid((-8, 8), 128)
    >>> psi0, times = hf.gaussian(grid, center=2), np.linspace(0, 6, 61)
    >>> sol = hf.solve(hf.Problem(grid), psi0, (0, 6), steps=60, t_eval=times)
    >>> hf.display.spacetime(sol, ylim=(-5, 5))
    <Axes: xlabel='$t$', ylabel='$x$'>
    """
    _require_states(solution)
    view = checks.choice("view", view, list("xyz"[: solution.grid.ndim]))
    outputs = zip(solution.grids, solution.states, strict=True)
    seen = [_project(grid, psi, view, at, momentum) for grid, psi in outputs]
    density, t = np.abs([state for state, _, _ in seen]) ** 2, solution.t
    _, (x,), labels = seen[0]
    top = checks.positive("peak", (density.max() or 1) if peak is None else peak)
    own, ax = ax is None, _axes(ax, settings)
    style: Any = {"vmin": 0, "vmax": top, "rasterized": True}
    if moves(solution.grid):
        x, style["shading"] = np.transpose([x for _, (x,), _ in seen]), "gouraud"
    mesh = ax.pcolormesh(t + 0 * x if x.ndim > 1 else t, x, density.T, **style)
    if own:
        ax.figure.colorbar(mesh, ax=ax, label=labels[1] if clabel is None else clabel)
    ax.set(xlabel="$t$", ylabel=labels[0], xlim=(t.min(), t.max()))
    ax.set(**settings)
    return ax


def animate(solution: Solution, *, tlabel: str = "t", **options: Any) -> Slider:
    """Play the output states of a solution, all on one scale.

    Make it the last line of a cell, or call :meth:`Slider.save` for a movie.
    ``tlabel`` names the time, and the other options are those of :func:`plot`. If the
    grid follows the cloud, so do the axes and the scale of the density, unless you fix
    them with ``xlim``, ``ylim`` and ``peak``.

    Examples
    --------
    >>> grid = hf.Grid((-8, 8), 128)
    >>> psi0, times = hf.gaussian(grid, center=2), np.linspace(0, 6, 13)
    >>> sol = hf.solve(hf.Problem(grid), psi0, (0, 6), steps=12, t_eval=times)
    >>> hf.display.animate(sol, momentum=True, xlim=(-5, 5))
    <Slider: t from 0 to 6>
    """
    _require_states(solution)
    follows = moves(solution.grid)
    if options.get("peak") is None and not follows:
        how = [options.get(name) for name in ("view", "at", "momentum")]
        seen = (_project(solution.grid, psi, *how)[0] for psi in solution.states)
        options["peak"] = max(np.abs(state).max() for state in seen) ** 2 or 1

    def draw(index: int) -> Figure:
        figure = plot(solution.grids[index], solution.states[index], **options).figure
        assert isinstance(figure, Figure)
        return figure

    indices: list[float] = list(range(len(solution.t)))
    times = solution.t.tolist()
    return Slider(draw, str(tlabel), indices, 0, False, True, times, steady=not follows)


def _project(
    grid: Grid, psi: object, view: object, at: object, momentum: object
) -> tuple[NDArray[Any], list[NDArray[Any]], list[str]]:
    """The state as :func:`plot` shows it, its points, and the names of both.

    The result is real only where it was integrated, and is then the root of a density.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a hf.Grid, got {checks.show(grid)}.")
    state, xyz = envelope(grid, as_state(grid, "psi", psi)), "xyz"[: grid.ndim]
    views = [*xyz, *(a + b for a in xyz for b in xyz if a != b)]
    view = checks.choice("view", xyz[:2] if view is None else view, views)
    shown = [xyz.index(a) for a in view]
    hidden = tuple(i for i in range(grid.ndim) if i not in shown)
    points, names, label = [x.ravel() for x in grid.coords], list(xyz), r"|\psi|^2"
    if momentum:
        for i in shown if at is None else range(grid.ndim):  # The rest is summed.
            rows, points[i] = _transform(grid, np.moveaxis(state, i, -1), i)
            state = np.moveaxis(rows, -1, i)
        label = r"|\hat\psi|^2"
        names = [f"k_{a}" for a in xyz] if grid.ndim > 1 else ["k"]
    state = state.transpose(*shown, *hidden)
    if at is not None and not hidden:
        raise ValueError(f"at cuts the axes not in view, and {view!r} leaves none.")
    for n, i in enumerate(hidden):
        x, dx = points[i], points[i][1] - points[i][0]
        if at is None:
            state = np.linalg.norm(state, axis=len(shown)) * np.sqrt(dx)
            label = rf"\int {label}\,d{names[i]}"
            continue
        place = checks.per_axis("at", at, len(hidden))[n]
        if abs(x - place).min() > 1.001 * dx:
            raise ValueError(f"at={place:g} is off the grid, {x[0]:g} to {x[-1]:g}.")
        state = state.take(abs(x - place).argmin(), len(shown))
    labels = [f"${name}$" for name in (*(names[i] for i in shown), label)]
    return state, [points[i] for i in shown], labels


def _transform(grid: Grid, rows: Complex, axis: int) -> tuple[Complex, Real]:
    """The Fourier transform along one axis, from the envelope, and its wave numbers."""
    n, dx, left = grid.shape[axis], grid.spacing[axis], grid.bounds[axis][0]
    boost = 0
    if moves(grid):  # Twice the points hold the spectrum, or else the box.
        (a, boost), left = motion_of(grid)[axis], -n * dx / 2
        pad = [(0, 0)] * (rows.ndim - 1) + [(n - n // 2, n // 2)]
        if abs(a) * n * dx**2 > 2 * np.pi:
            # A strong chirp turns the transform into a short drift, read at y = k / a.
            k, y = (
                2 * np.pi * fftfreq(2 * n, dx),
                (np.arange(2 * n) - n - n % 2 / 2) * dx,
            )
            rows = ifft(np.exp(-0.5j * k**2 / a) * fft(np.pad(rows, pad)))
            rising = slice(None, None, int(np.sign(a)))
            return np.sqrt(1j / a) * rows[..., rising], boost + a * y[rising]
        rows = 2 * ifft(ifftshift(np.pad(fftshift(fft(rows), -1), pad), -1))
        n, dx = 2 * n, dx / 2
        rows *= np.exp(0.5j * a * (left + dx * np.arange(n)) ** 2)
    k = 2 * np.pi * fftshift(fftfreq(n, dx))
    scale = np.exp(-1j * k * left) * dx / np.sqrt(2 * np.pi)
    return fftshift(fft(rows), -1) * scale, boost + k


def _require_states(solution: Solution) -> None:
    if not isinstance(solution, Solution):
        raise TypeError(f"solution must be a hf.Solution, got {checks.show(solution)}.")
    if len(solution.states) < len(solution.t):
        raise ValueError(
            "The solution's states were not kept. Pass keep=True to solve."
        )
    if (count := len(set(solution.t))) < 2:
        raise ValueError(
            f"The solution has {count} output time(s). Pass t_eval to solve, with "
            "the times to be shown."
        )


def _axes(ax: Axes | None, settings: dict[str, Any]) -> Axes:
    """The axes to draw on. A bad call is refused before it leaves an empty figure."""
    for name in settings:
        if not hasattr(Axes, f"set_{name}"):
            raise TypeError(f"{name!r} is no option here, nor one of Axes.set.")
    ax = plt.subplots(layout="constrained")[1] if ax is None else ax
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be Matplotlib axes, got {checks.show(ax)}.")
    ax.grid(False)
    return ax

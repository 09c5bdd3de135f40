"""What the tests of several packages share."""

import contextlib
import io
import signal
import subprocess
import sys
import time
from unittest import mock

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml
from scipy.stats import norm

from validation.running import run
from voltine.cli import main
from voltine.store.tables import read_table

WEATHER_TOLERANCES = {"tmin_feb": 0.001, "rain": 0.004}
"""How far the British surfaces may be from those of the R package fields, in °C and mm."""


def replaced(text, old, new):
    """Return the text or bytes with `old` replaced by `new`, and fail if there is nothing to replace."""
    assert old in text
    return text.replace(old, new)


def voltine_command(folder, *arguments):
    """Run the `voltine` command in a folder, and return its status and what it printed.

    It runs in this process, which saves seconds of imports. An error that would end in a traceback is raised.
    """
    line = ["voltine", *map(str, arguments)]
    printed = io.StringIO()
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(printed),
        mock.patch.object(sys, "argv", line),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    if isinstance(stop.value.code, str):
        return subprocess.CompletedProcess(line, 1, stdout=printed.getvalue(), stderr=stop.value.code)
    return subprocess.CompletedProcess(line, stop.value.code, stdout=printed.getvalue(), stderr="")


def assert_derivatives(objective, theta, tolerance=2e-6):
    """The gradient and information must match central differences of the value and the gradient."""
    size, step = len(theta), 1e-5
    points = np.asarray(theta) + step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    value, gradient, information = objective(points, np.zeros(len(points), dtype=int))
    by_value = (value[1 : size + 1] - value[size + 1 :]) / (2 * step)
    by_gradient = (gradient[1 : size + 1] - gradient[size + 1 :]) / (2 * step)
    np.testing.assert_allclose(gradient[0], by_value, atol=tolerance * np.abs(by_value).max())
    np.testing.assert_allclose(information[0], -by_gradient, atol=tolerance * np.abs(by_gradient).max())


def draw_counts(mean, family, random):
    if family == "negative_binomial":
        return random.poisson(mean * random.gamma(2, 1 / 2, mean.shape))
    return random.poisson(mean) * (random.random(mean.shape) < (0.7 if family == "zero_inflated" else 1))


def season(seed=0, sites=60, means=(9, 18), weights=(0.4, 0.6), sigma=2.0, family="poisson", slope=0.0, level=1.0):
    """One season of counts from a normal mixture, with r = 2 or ψ = 0.7, and 30% of weeks missed."""
    random, fixed = np.random.default_rng(seed), np.random.default_rng(99)
    north, size = fixed.standard_normal(sites), level * fixed.lognormal(5, 0.6, sites)
    north, week = (north - north.mean()) / (north.std(ddof=1) if sites > 1 else 1), np.arange(1, 27)
    shift = np.exp(slope * north)[:, None]
    curve = sum(weight * norm.pdf(week, mean * shift, sigma) for mean, weight in zip(means, weights, strict=True))
    frame = pd.DataFrame(
        {
            "site": np.repeat([f"s{number:03}" for number in range(sites)], 26),
            "week": np.tile(week, sites),
            "count": draw_counts(size[:, None] * curve, family, random).ravel(),
            "north": np.repeat(north, 26),
            "temperature": random.uniform(12, 25, 26 * sites),
        }
    )
    return frame[random.random(len(frame)) > 0.3].reset_index(drop=True)


def series(levels, seed=0, **keywords):
    """Seasons of one brood for the years in `levels`, which gives each year's relative abundance."""
    keywords = {"means": (12,), "weights": (1,)} | keywords
    return pd.concat(
        [season((seed, year), level=level, **keywords).assign(year=year) for year, level in levels.items()],
        ignore_index=True,
    )


def run_example(shared, folder, name, **changes):
    """Run one of the shared example configs as it is, and return its results folder."""
    (folder / "shared").symlink_to(shared)
    settings = yaml.safe_load((shared / "examples" / f"{name}.yaml").read_text()) | changes
    run(folder / "project", settings, cores=2)
    return folder / "project" / settings["results"]


def result_table(project, name):
    return read_table(project / "results" / "tables" / f"{name}.csv")


def end(process):
    """Kill a process that this test started, and its descendants, without warning."""
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        parent.send_signal(signal.SIGSTOP)
        for member in [*parent.children(recursive=True), parent]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


def wait_for(condition, process):
    deadline = time.monotonic() + 240
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.002)

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import poisson

from voltine.inference.streams import Resampling, keys

SITES = keys(range(400))


def test_weights_are_independent_poisson_ones():
    weights = Resampling(1).weights(SITES, slice(0, 500))
    np.testing.assert_allclose(
        np.bincount(weights.astype(int).ravel())[:5] / weights.size, poisson.pmf(range(5), 1), atol=0.004
    )
    assert np.abs(np.corrcoef(weights) - np.eye(500)).max() < 0.27
    assert np.abs(np.corrcoef(weights.T) - np.eye(400)).max() < 0.27


def test_a_weight_depends_on_seed_replicate_and_site_alone():
    weights = Resampling(1).weights(SITES, slice(0, 20))
    np.testing.assert_array_equal(Resampling(1).weights(SITES[::-3], slice(5, 9)), weights[5:9, ::-3])
    assert (Resampling(2).weights(SITES, slice(0, 20)) != weights).mean() > 0.5


def test_multinomial_resampling_draws_as_many_sites_as_there_are():
    resampling = Resampling(1, "multinomial", SITES)
    weights = resampling.weights(SITES, slice(0, 5))
    assert weights.sum(axis=1).tolist() == [400] * 5
    np.testing.assert_array_equal(resampling.weights(SITES[:7], slice(2, 5)), weights[2:, :7])


@pytest.mark.slow
def test_kernels_survive_a_contended_a_damaged_and_an_unwritable_cache(tmp_path):
    code = "from voltine.inference.streams import *; print(Resampling(1).weights(keys(range(400)), slice(0, 3)).sum())"

    def totals(folder, jobs=1):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
        started = [
            subprocess.Popen([sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE) for _ in range(jobs)
        ]
        return {float(job.communicate()[0]) for job in started}

    right = {Resampling(1).weights(SITES, slice(0, 3)).sum()}
    assert totals(tmp_path, jobs=3) == right
    (compiled,) = tmp_path.rglob("*.nbc")
    compiled.write_bytes(b"damaged")
    assert totals(tmp_path) == right
    (tmp_path / "file").touch()
    assert totals(tmp_path / "file") == right

import numpy as np
from scipy.special import expit

from voltine.inference.arrays import F1
from voltine.inference.compiled import kernel
from voltine.inference.elementary import decay, log_one_plus, logistic


@kernel
def compiled(x: F1) -> np.ndarray:
    found = np.empty((4, len(x)))
    for at in range(len(x)):
        found[0, at] = decay(abs(x[at]))
        found[1, at], found[2, at] = logistic(x[at])
        found[3, at] = log_one_plus(abs(x[at]))
    return found


def test_the_compiled_functions_match_the_library():
    x = np.concatenate([np.linspace(-40, 40, 4001), np.geomspace(1e-12, 690, 200), -np.geomspace(1e-12, 690, 200)])
    np.testing.assert_allclose(compiled(x), [np.exp(-abs(x)), np.logaddexp(0, x), expit(x), np.log1p(abs(x))], 1e-13)
    extremes = [[0, 0, 0], [0, 1e9, np.inf], [0, 1, 1], [np.log1p(1e9), np.log1p(1e9), np.inf]]
    np.testing.assert_allclose(compiled(np.array([-1e9, 1e9, np.inf])), extremes, atol=1e-300)
    assert np.isnan(compiled(np.array([np.nan]))).all()

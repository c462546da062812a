"""The matrix logarithm undoes the exponential."""

import numpy as np
import pytest
import scipy.linalg

from geodec.linalg.logarithm import logarithm

draw = np.random.default_rng(0).standard_normal


@pytest.mark.parametrize(
    "F",
    [
        [[-30.0]],
        [[0, 3.1], [-3.1, 0]],
        np.eye(6, k=1) - np.eye(6),
        [[-1, 1e12], [0, -1.001]],
        draw((80, 80)) / 9,
        np.triu(draw((80, 80))) / 3,
    ],
    ids=["fast", "near Nyquist", "Jordan block", "far from normal", "dense", "triangular"],
)
def test_the_logarithm_undoes_the_exponential(F):
    F = np.array(F)
    assert np.abs(logarithm(scipy.linalg.expm(F)) - F).max() <= 1e-12 * np.abs(F).max()


def test_a_singular_matrix_has_none():
    with pytest.raises(np.linalg.LinAlgError):
        logarithm(np.diag([1.0, 0.0]))

"""A model that is too large for dense matrices is refused by its size, before any memory is asked for."""

import numpy as np
import pytest
import scipy.sparse

import geodec as gd
from geodec.linalg.exact import Rational
from geodec.model import arrays

N = 100_000
A, B = scipy.sparse.identity(N), np.eye(N, 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gd.Plant(A, B, B, B.T),
        lambda: gd.zeros((A, B, B.T)),
        lambda: gd.image(A),
        lambda: gd.periodic.Plant([A, A], B, B, B.T),
    ],
)
def test_a_huge_sparse_model(make):
    with pytest.raises(gd.InputError, match="at most 30,000 states"):
        make()


def test_flint_is_not_asked_for_a_huge_matrix(monkeypatch):
    monkeypatch.setattr(arrays, "LARGEST_ORDER", 10)
    with pytest.raises(gd.InputError, match="an exact matrix is 11 x 11"):
        Rational().identity(11)

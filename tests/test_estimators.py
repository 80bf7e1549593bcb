import numpy as np
import pytest
from scipy import sparse
from sklearn.utils.estimator_checks import parametrize_with_checks

from mecplan import InputError, JointIDA

#: scikit-learn's checks that cannot apply, and why.
INAPPLICABLE = {
    "check_dtype_object": "It wants NumPy's TypeError for a dict in a cell; ours names the cell.",
    "check_regressors_no_decision_function": (
        "Its y is a copy of a column of X, and no test of independence is defined on duplicates."
    ),
}


@parametrize_with_checks([JointIDA(targets=[0])])
def test_scikit_learns_checks(estimator, check):
    if check.func.__name__ in INAPPLICABLE:
        with pytest.raises(InputError, match=r"holds text|duplicates"):
            check(estimator)
    else:
        check(estimator)


@pytest.fixture(scope="module")
def xy():
    a, b, c, noise = np.random.default_rng(0).normal(size=(4, 300))
    return np.column_stack([a, b, c]), 2 * a - c + noise


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array, sparse.lil_matrix])
def test_predict_takes_the_sparse_matrix_that_fit_took(xy, form):
    X, y = xy
    expected = JointIDA([2, 0]).fit(X, y).predict(X)
    assert JointIDA([2, 0]).fit(form(X), y).predict(form(X)) == pytest.approx(expected)


def test_predict_takes_the_anndata_that_fit_took(xy):
    X, y = xy
    cells = pytest.importorskip("anndata").AnnData(sparse.csr_matrix(X))
    cells.var_names = ["a", "b", "c"]
    expected = JointIDA([2, 0]).fit(X, y).predict(X)
    assert JointIDA(["c", "a"]).fit(cells, y).predict(cells) == pytest.approx(expected)


def test_a_masked_value_is_missing_in_y_and_in_predict(xy):
    X, y = xy
    with pytest.raises(InputError, match="missing"):
        JointIDA([0]).fit(X, np.ma.masked_greater(y, 3))
    with pytest.raises(ValueError, match="NaN"):
        JointIDA([0]).fit(X, y).predict(np.ma.masked_greater(X, 2))


@pytest.mark.parametrize("generator", [np.random.RandomState, np.random.default_rng])
def test_random_state_may_be_a_generator(xy, generator):
    state = generator(0)
    assert JointIDA([0], random_state=state).fit(*xy).coef_ == pytest.approx([2], abs=0.2)
    assert state.random() != generator(0).random()

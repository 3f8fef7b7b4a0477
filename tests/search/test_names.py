import pytest
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from gotune import BoundedSearchCV


@pytest.mark.parametrize(
    ("name", "offer"),
    [
        ("C", "'svc__C'"),
        ("c", "'svc__C'"),
        ("clf__C", "'svc__C'"),
        ("svc_C", "'svc__C'"),
        ("gama", "'svc__gamma'"),
        ("svc__tole", "'svc__tol'"),
        ("tol", "'pca__tol' or 'svc__tol'"),
    ],
)
def test_a_name_without_its_step_is_offered_one(name, offer):
    with pytest.raises(ValueError, match=rf"Did you mean {offer}\?"):
        BoundedSearchCV(make_pipeline(PCA(), SVC()), {name: [1, 2]}).fit([[0]] * 10, [0, 1] * 5)


def test_a_name_with_a_step_is_offered_without():
    with pytest.raises(ValueError, match=r"Did you mean 'C'\?"):
        BoundedSearchCV(SVC(), {"svc__C": [1, 2]}).fit([[0]] * 10, [0, 1] * 5)

"""Palaniappan's two-stage method with the paper's optional principal component analysis (PCA).

It has a file of its own so that plain `two-stage` never loads scikit-learn.
"""

import numpy as np
from sklearn.decomposition import PCA

from models.methods.palaniappan import TwoStage
from models.windows import Array

KEPT_VARIANCE = 0.9999


class TwoStageWithPca(TwoStage):
    """Measures the distances of `two-stage` along the principal components of the person's own features.

    It keeps the same `extra` as `two-stage`, so a stored visit serves both.
    """

    name = "two-stage-pca"

    def _fit_axes(self, training: Array) -> Array | None:
        """Return the fewest principal components that hold over `KEPT_VARIANCE` of the rows' variance.

        Rows that are all the same have no components, and with none everyone would be at a distance of zero.
        The features then stay as they are.
        """
        if np.all(training == training[0]):
            return None
        return np.asarray(PCA(KEPT_VARIANCE, svd_solver="full").fit(training).components_)

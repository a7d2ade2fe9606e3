"""How often chance alone links features and classes that are both patchy.

Any smooth field agrees with any patchy map more often than shuffled labels do, since neighbours
repeat each other. So the grabs' results are rearranged into other maps that are as patchy as the
true one, and the link is learnt afresh on each.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import FloatArray, IntArray
from ..base.progress import SILENT, Progress
from ..traces.products import product
from .class_model import Samples, Scaling
from .gaussian_process import squared_distances
from .holding_out import FEWEST_BLOCKS, sites

_DRAWS = 999
_MOST_SITES = 120  # a link that needs more to show is too weak to map with
# The covariances tried: a Gaussian of some length, and a share of the variance that is local.
_LENGTHS = np.geomspace(0.04, 1, 8)  # of the greatest distance between sites
_NUGGETS = (1e-4, 0.05, 0.2, 0.5)
_TRIALS = 10  # maps from each
_COVARIANCES = 4  # that are kept, since a few sites cannot tell which is right
# The variogram's lags end at this many of the closest pairs, per site. The long ones keep a
# regional trend out of the maps if the true one has none.
_LAG_PAIRS = (1, 3, 7, 15, 31)
# Of the quick learner, for features of unit variance; the same as the model's prior.
_LENGTH, _NOISE = 2.0, 0.37


def chance_of_link(
    xy: FloatArray, samples: Samples, found: FloatArray, progress: Progress = SILENT
) -> float:
    """The share of equally patchy maps that the features predict as well as they do ``found``.

    ``found`` has a row for each grab at ``xy`` (metres): its class indicators and grain size.
    """
    site = sites(xy, _MOST_SITES)
    if site.max() + 1 < FEWEST_BLOCKS:
        return 1.0
    scaled = Scaling(samples.values)(samples.values)
    places, features, results = (_site_means(site, table) for table in (xy, scaled, found))
    results -= results.mean(axis=0)
    orders = np.vstack([np.arange(len(results)), _patchy_orders(places, results, progress)])
    errors = _least_errors(features, results[orders.T], progress)
    return float(np.mean(errors <= errors[0] * (1 + 1e-4)))


def _site_means(site: IntArray, table: FloatArray) -> FloatArray:
    return np.column_stack([np.bincount(site, column) / np.bincount(site) for column in table.T])


def _patchy_orders(places: FloatArray, results: FloatArray, progress: Progress) -> IntArray:
    """Rows of permutations of the sites, each a map about as patchy as the true one.

    A map is made by dealing the true results onto smooth random fields. The fields' covariance is
    one of those whose trial maps have a variogram most like the true map's. Where that has no
    structure, the maps are plain shuffles of whole sites.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import

    rng, count, centred = np.random.default_rng(0), len(places), places - places.mean(axis=0)
    squared, unlike = squared_distances(centred, centred), squared_distances(results, results)
    first, second = np.triu_indices(count, 1)
    nearest = squared[first, second].argsort()[: _LAG_PAIRS[-1] * count]
    first, second = first[nearest], second[nearest]
    lags = np.searchsorted(np.array(_LAG_PAIRS) * count, np.arange(len(nearest)), "right")

    def variogram(order: IntArray) -> FloatArray:
        return np.bincount(lags, unlike[order[first], order[second]]) / np.bincount(lags)

    def dealt(factor: FloatArray) -> IntArray:
        progress.check()
        fields = factor @ rng.standard_normal(results.shape)
        return np.asarray(linear_sum_assignment(fields @ results.T, maximize=True)[1])

    factors = [np.eye(count)] + [
        np.linalg.cholesky((1 - nugget) * np.exp(-squared / length**2) + nugget * np.eye(count))
        for length in _LENGTHS * np.sqrt(squared.max())
        for nugget in _NUGGETS
    ]
    true = variogram(np.arange(count))
    trials = np.array([[variogram(dealt(factor)) for _ in range(_TRIALS)] for factor in factors])
    best = np.square(trials.mean(axis=1) - true).sum(axis=1).argsort()[:_COVARIANCES]
    return np.array([dealt(factors[n]) for n in np.resize(best, _DRAWS)])


def _least_errors(features: FloatArray, maps: FloatArray, progress: Progress) -> FloatArray:
    """For each of ``maps`` (site, map, column), the error with each site left out.

    The learner is kernel ridge regression on all the features or on any one, whichever does best.
    It has a closed form, so that every map can have the same chances as the true one.
    """
    count, width = features.shape
    flat, least = maps.reshape(count, -1).astype(np.float32), np.full(maps.shape[1], np.inf)
    for chosen in (features / np.sqrt(width), *features.T[:, :, None]):
        progress.check()
        covariance = np.exp(-np.sqrt(squared_distances(chosen, chosen)) / _LENGTH)
        inverse = np.linalg.inv(covariance + _NOISE * np.eye(count))
        missed = product((inverse / inverse.diagonal()[:, None]).astype(np.float32), flat)
        least = np.minimum(least, np.square(missed).reshape(maps.shape).sum(axis=(0, 2)))
    return least

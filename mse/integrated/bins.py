"""How fish of each true age or length are sorted into the bins of a sample."""

import numpy as np

from mse.arrays import Floats
from mse.autodiff.traced import normal_cdf


def ageing_key(mean_and_sd: Floats, bins: Floats) -> Floats:
    """(age, bin): readings are normal about their mean. The end bins take all beyond them."""
    mean, sd = mean_and_sd[:, :, None]
    below = normal_cdf((bins[1:] - mean) / np.maximum(sd, 1e-9))
    found = np.diff(below, prepend=0.0, append=1.0)
    return np.where(found < 1e-30, 0.0, found)


def size_key(lower: Floats, bins: Floats, omits_small: bool, by_weight: bool = False) -> Floats:
    """(population's bin, sample's bin), with fish spread evenly over the first's sizes.

    `lower` is in the unit of `bins`. With `by_weight`, a share counts for its mean size.
    """
    upper = np.append(lower[1:], 2 * lower[-1] - lower[-2])
    cuts = np.clip(np.concatenate([[-np.inf], bins[1:], [np.inf]]), lower[:, None], upper[:, None])
    found = np.diff(cuts) / (upper - lower)[:, None]
    if by_weight:
        found = found * (cuts[:, 1:] + cuts[:, :-1]) / 2
    return found * ((upper >= bins[0]) | (not omits_small))[:, None]

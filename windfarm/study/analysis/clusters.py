"""Works out what runs could lie behind a printed mean, standard deviation and minimum.

Some entries of the paper's Tables 3–5 are lower than its model allows. The report uses this module to
ask whether a few very low runs among ordinary ones would explain those entries.
*The paper* is Butterwick et al. (2023).
"""

import numpy as np
import pandas as pd


def two_clusters(summaries: pd.DataFrame, runs: int = 10) -> pd.DataFrame:
    """Explain each summary of some runs as two tight clusters, a low one and a high one.

    Suppose that k of n runs end at one value, and the others at a value that is higher by d. Their sample variance is
    then d² k (n − k) / (n (n − 1)). So for each whole number k, the standard deviation fixes d, and the mean fixes both
    values. The minimum is left over as a check: we choose the k whose low value comes nearest to it.

    Parameters
    ----------
    summaries
        A row for each set of runs, with the columns `avg`, `std` and `min` of the paper's Tables 3–5.
    runs
        The number of runs in each set, which must be at least 3.

    Returns
    -------
    pandas.DataFrame
        The given rows, with the size of the low cluster (`low_runs`) and the values of both (`low` and `high`).
        `miss_percent` is how far `low` lies from the minimum, and `next_miss_percent` is the same for the second-best
        k. The explanation is convincing only where the first is much smaller than the second.

    Examples
    --------
    >>> import pandas as pd
    >>> from windfarm.study import two_clusters
    >>> values = pd.Series([5] * 3 + [11] * 7)
    >>> summary = pd.DataFrame({"avg": [values.mean()], "std": [values.std()], "min": [values.min()]})
    >>> two_clusters(summary)[["low_runs", "low", "high"]].round(6)
       low_runs  low  high
    0         3  5.0  11.0
    """
    low_runs = np.arange(1, runs)
    high_runs = runs - low_runs
    mean = summaries[["avg"]].to_numpy(float)
    deviation = summaries[["std"]].to_numpy(float)
    minimum = summaries[["min"]].to_numpy(float)

    # These arrays have a row for each summary, and a column for each size of the low cluster.
    distance = deviation * np.sqrt(runs * (runs - 1) / (low_runs * high_runs))
    low = mean - distance * high_runs / runs
    miss_percent = 100 * np.abs(low / minimum - 1)

    rows = np.arange(len(summaries))
    best, second_best = np.argsort(miss_percent, axis=1)[:, :2].T
    return summaries.assign(
        low_runs=low_runs[best],
        low=low[rows, best],
        high=(low + distance)[rows, best],
        miss_percent=miss_percent[rows, best],
        next_miss_percent=miss_percent[rows, second_best],
    )

"""Layout files."""

import pandas as pd

from windfarm.model.layout import Layout


def read_layout(source, farm=None):
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype=str, keep_default_na=False)
    return Layout(frame.site, frame[["easting", "northing"]].astype(float), frame.feeds)

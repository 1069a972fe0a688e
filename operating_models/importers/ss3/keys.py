"""The lengths of fish at each age, and the errors in reading their ages."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mse.arrays import Floats
from .biology import group_names
from .model import Model
from .report import Table


def length_bins(model: Model) -> Table:
    return model.report.table("BIOLOGY", "len_lo", "len_mean")


def lower_lengths(model: Model) -> Floats:
    return length_bins(model).where(gp=1).numbers("len_lo")


def weight_at_length(model: Model) -> Floats:
    """(morph, length)."""
    bins = length_bins(model)
    return np.stack(
        [bins.where(gp=m.pattern).numbers("wt_f" if m.sex == 1 else "wt_m") for m in model.morphs]
    )


def _block(model: Model, title: str, marker: list[str]) -> tuple[Floats, Floats, dict[str, Floats]]:
    """A key is printed with its last bin first: the bins, (age, bin), and the named rows."""
    report = model.report
    start = report.start(title)
    top = next((at for at in range(start, len(report.lines)) if report.lines[at] == marker), None)
    if top is None:
        raise report.error(f"{title} has no block headed {' '.join(marker)}")
    rows: dict[float, Floats] = {}
    named: dict[str, Floats] = {}
    for at in range(top + 1, len(report.lines)):
        label, *words = report.lines[at] or [""]
        if not label[:1].isdigit() and label not in ("Age:", "mean", "SD", "sdsize"):
            break
        values = pd.to_numeric(np.array(words, dtype=object), errors="coerce").astype(float)
        if values.size != model.ages or not np.isfinite(values).all():
            raise report.error(f"line {at + 1}: should have a number for each age")
        if label[0].isdigit():
            rows.setdefault(float(label), values)  # An ageing key is repeated for males.
        else:
            named[label] = values
    else:
        raise report.error(f"is cut short in {title}")
    bins = sorted(rows)
    key = np.column_stack([rows[edge] for edge in bins])
    if (abs(key.sum(axis=1) - 1) > 1e-3).any():
        raise report.error(f"line {top + 1}: the shares in this block of {title} do not sum to 1")
    return np.array(bins), key, named


def _mid_year(model: Model, morph: int) -> tuple[Floats, dict[str, Floats]]:
    middle = int((model.report.setting("N_sub_seasons") or ["2"])[0]) // 2 + 1
    marker = ["Seas:", "1", "Sub_Seas:", str(middle), "Morph:", str(morph)]
    bins, key, named = _block(model, "AGE_LENGTH_KEY", marker)
    if not np.array_equal(bins, lower_lengths(model)):
        raise model.report.error("AGE_LENGTH_KEY and BIOLOGY do not have the same lengths")
    return key, named


def last_key(model: Model) -> Floats:
    """(morph, age, length) in the middle of the last year, the only one that is printed."""
    return np.stack([_mid_year(model, morph.number)[0] for morph in model.morphs])


def keys_by_year(model: Model) -> Floats:
    """(year, morph, age, length), from each year's mean lengths and the last year's spread."""
    table = model.in_history(model.report.table("MEAN_SIZE_TIMESERIES", "morph", "yr"))
    if "subseas" in table.cells:
        table = table.where(subseas=table.integers("subseas").max() // 2 + 1)
    else:
        table = table.where(**{"beg/mid": 1})
    mean = model.by_morph(table, "mean length")[..., None]
    last = [_mid_year(model, morph.number)[1] for morph in model.morphs]
    edges = lower_lengths(model)[1:]
    spread = np.stack([rows["sdsize"] for rows in last])[..., None]
    if model.report.find("AGE_LENGTH_KEY", "#Lognormal", within=2):
        below = ndtr((np.log(edges / mean) + spread**2 / 2) / spread)
    else:
        below = ndtr((edges - mean) / (spread * mean / mean[-1]))
    return np.diff(below, prepend=0.0, append=1.0)


def length_tables(model: Model) -> dict[str, pd.DataFrame]:
    lower, groups = lower_lengths(model), group_names(model)
    lengths = {
        "group": np.repeat(groups, lower.size),
        "length_cm": np.tile(lower, len(groups)),
        "mid_cm": np.tile(length_bins(model).where(gp=1).numbers("len_mean"), len(groups)),
        "weight_kg": weight_at_length(model).ravel(),
    }
    key = pd.DataFrame(last_key(model).reshape(-1, lower.size), columns=lower)
    key.insert(0, "age", np.tile(np.arange(model.ages), len(groups)))
    key.insert(0, "group", np.repeat(groups, model.ages))
    return {"lengths": pd.DataFrame(lengths), "age_length_key": key}


def ageing_key(model: Model, number: int) -> pd.DataFrame:
    """(age, bin)."""
    bins, key, _ = _block(model, "AGE_AGE_KEY", ["KEY:", str(number)])
    return pd.DataFrame(key, columns=bins)

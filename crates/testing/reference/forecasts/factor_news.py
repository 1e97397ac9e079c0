"""Nowcasts and news of statsmodels' DynamicFactorMQ at fixed parameters, on simulated data."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

MONTHLY, ALL = ["a", "b", "c", "d", "e"], ["a", "b", "c", "d", "e", "gdp"]
MONTHS = pd.period_range("2000-01", "2009-11", freq="M")
PERSISTENCE, SD = [0.3, -0.2, 0.6, 0.9, 0.0, 0.4], [0.5, 0.7, 0.4, 0.3, 0.8, 0.2]

# For each: the factors of each series, the loadings, and by block the lags' coefficients and the shocks' root.
CASES: dict[str, dict[str, Any]] = {
    "var": {
        "factors": {name: ["f"] for name in ALL},
        "loadings": [[1, 0], [0, 1], [0.5, -0.4], [0.8, 0.3], [-0.3, 0.9], [0.2, 0.1]],
        "blocks": [{"lags": [[0.6, 0.1, 0.2, 0.0], [-0.2, 0.4, 0.1, 0.1]], "root": [[0.9, 0], [0.3, 0.6]]}],
    },
    "blocks": {
        "factors": {name: ["f", "g"] if name in ("c", "d", "e", "gdp") else ["f"] for name in ALL},
        "loadings": [[0.9, 0], [0.6, 0], [0.5, 0.7], [0.8, 0.3], [-0.3, 0.9], [0.2, 0.1]],
        "blocks": [{"lags": [[0.6, 0.2]], "root": [[1]]}, {"lags": [[0.3, -0.2]], "root": [[1]]}],
    },
}


def vintages() -> tuple[pd.DataFrame, pd.DataFrame]:
    """With gaps, a late start and a ragged edge. The later one has a month more, a quarter more and revisions."""
    rng = np.random.default_rng(0)
    common = np.convolve(rng.normal(size=len(MONTHS) + 5), [0.5, 0.4, 0.3, 0.2, 0.1, 0.1], "valid")
    new = pd.DataFrame(common[:, None] + rng.normal(size=(len(MONTHS), 6)), MONTHS, ALL).round(3)
    new.loc[(MONTHS.month % 3 != 0) | (MONTHS < "2000-06"), "gdp"] = np.nan
    new.loc[:"2001-04", "b"] = new.loc["2005-03":"2005-07", "c"] = new.loc["2009-08", "e"] = np.nan
    new.loc["2009-11", ["c", "d"]] = new.loc["2009-10", "d"] = np.nan
    old = new.iloc[:-1].copy()
    old.loc["2009-10", "c"] = old.loc["2009-09", ["d", "gdp"]] = np.nan
    old.loc["2009-07":"2009-10", "a"] += [0.2, -0.1, 0.4, 0.3]
    old.loc["2009-07", "e"] -= 0.5
    old.loc["2009-06", "gdp"] += 0.6
    return old, new


def smoothed(case: dict[str, Any], data: pd.DataFrame) -> Any:
    count = len(case["blocks"][0]["root"])
    quarterly = data.loc[data.index.month % 3 == 0, ["gdp"]]
    quarterly.index = quarterly.index.asfreq("Q")
    model = DynamicFactorMQ(
        data[MONTHLY],
        endog_quarterly=quarterly,
        factors=case["factors"],
        factor_multiplicities={"f": count},
        factor_orders=2,
        standardize=False,
    )
    loadings = [
        value
        for name, row in zip(ALL, case["loadings"], strict=True)
        for value in row[: count * len(case["factors"][name])]
    ]
    lags = [value for block in case["blocks"] for row in block["lags"] for value in row]
    roots = [row[j] for block in case["blocks"] for i, row in enumerate(block["root"]) for j in range(i + 1)]
    return model.smooth([*loadings, *lags, *roots, *PERSISTENCE, *np.square(SD)])


def answers(case: dict[str, Any], old: pd.DataFrame, new: pd.DataFrame) -> dict[str, Any]:
    before, after = smoothed(case, old), smoothed(case, new)
    news = before.news(after, start="2009-10", end="2010-03", comparison_type="updated", revisions_details_start=True)

    def table(impacts: pd.Series) -> Any:
        return impacts.unstack()[ALL].to_numpy().tolist()

    revised = news.revision_weights.mul(news.revisions.to_numpy(), axis=0).groupby(level=1).sum()
    variances = after.get_prediction("2009-12", "2010-03", information_set="smoothed").var_pred_mean
    return case | {
        "before": news.prev_impacted_forecasts[ALL].to_numpy().tolist(),
        "after": news.post_impacted_forecasts[ALL].to_numpy().tolist(),
        "gdp_sd": np.sqrt(np.asarray(variances)[[0, 3], -1, -1]).tolist(),
        "releases": [
            {"series": name, "month": str(month), "impact": table(weights * news.news[month, name])}
            for (month, name), weights in news.weights.iterrows()
        ],
        "revisions": {name: table(impacts) for name, impacts in revised.iterrows()},
    }


def main() -> None:
    old, new = vintages()
    result = {
        "source": f"statsmodels {statsmodels.__version__}",
        "conventions": "Data from 2000M01, answers by month from 2009M10 and by series. The quarterly series is last;"
        " its weights are 1, 2, 3, 2, 1.",
        "names": ALL,
        "old": old.replace({np.nan: None}).to_numpy().tolist(),
        "new": new.replace({np.nan: None}).to_numpy().tolist(),
        "persistence": PERSISTENCE,
        "sd": SD,
        "cases": {name: answers(case, old, new) for name, case in CASES.items()},
    }
    Path(__file__).with_suffix(".json").write_text(json.dumps(result) + "\n")


if __name__ == "__main__":
    main()

"""Least-squares VAR and Johansen VECM values (statsmodels).

Run: python generate.py   (needs numpy, statsmodels, and Rscript with urca)
The VECMs are checked against urca.
"""
import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels
import statsmodels.api as sm
from statsmodels.tsa.vector_ar.vecm import VECM

TOOL = f"statsmodels {statsmodels.__version__}"


def plain(x):
    if isinstance(x, dict):
        return {k: plain(v) for k, v in x.items()}
    if isinstance(x, (np.ndarray, np.generic)):
        return plain(x.tolist())
    return [plain(v) for v in x] if isinstance(x, (list, tuple)) else x


def write(path, **doc):
    Path(path).write_text(json.dumps(plain(dict(tool=TOOL, **doc)), allow_nan=False) + "\n")


def var(path, about, y, p, h):
    r = sm.tsa.VAR(y).fit(p, trend="c")
    irf, total = r.irf(h), r.long_run_effects()
    long_run = np.linalg.cholesky(total @ r.sigma_u @ total.T)
    write(path, about=about, model=(
        "y[t] = intercept + sum_l A[l] y[t-l] + u[t], first `lags` rows conditioned on. sigma divides by T - k "
        "(k regressors per equation) and is used for all shocks; sigma_ml divides by T. irf*[h][response][shock] from h = 0. "
        "fevd[variable][h][shock] from the one-step error, Cholesky shocks. stderr: constant first, then lags, by equation in columns."),
        inputs=dict(y=y, lags=p, horizon=h), expected=dict(
            intercept=r.intercept, A=r.coefs, stderr=r.stderr, sigma=r.sigma_u, sigma_ml=r.sigma_u_mle, loglik=r.llf,
            eigenvalue_moduli=np.sort(1 / np.abs(r.roots))[::-1], irf_unit=irf.irfs, irf_cholesky=irf.orth_irfs,
            impact_long_run_identified=np.linalg.solve(total, long_run), fevd=r.fevd(h).decomp,
            forecast=r.forecast(y[-p:], h), forecast_cov=r.mse(h)))


def vecm(path, about, y, p, rank, constant, seasons=0):
    restricted = constant == "restricted"
    fit = lambda k: VECM(y, k_ar_diff=p - 1, coint_rank=k, deterministic="ci" if restricted else "co", seasons=seasons).fit()
    r, n = fit(rank), y.shape[1]
    code = (f'x <- as.matrix(read.csv(file("stdin"))); j <- urca::ca.jo(x, type="trace", K={p}, spec="transitory", '
            f'ecdet="{"const" if restricted else "none"}", season={seasons or "NULL"}); '
            f'cat(format(c(j@lambda[1:{n}], rev(j@teststat), t(urca::cajorls(j, {rank})$beta)), digits=17))')
    v = np.array(subprocess.run(["Rscript", "-e", code], input=pd.DataFrame(y).to_csv(index=False), text=True,
                                capture_output=True, check=True).stdout.split(), float)
    beta = np.vstack([r.beta, r.det_coef_coint]) if restricted else r.beta
    gap = np.max(np.abs(beta - v[2 * n:].reshape(-1, rank))) / np.max(np.abs(beta))
    print(Path(path).name, v[:2 * n].round(4), beta[:, 0].round(3), f"{gap:.1e}")
    assert gap < 1e-6
    write(path, about=about, gap_to_urca=gap, model=(
        "dy[t] = alpha beta' y[t-1] + sum_l gamma[l] dy[t-l] + deterministic terms + u[t]; `lags` counts lags in levels. "
        "beta has the identity on top and, if the constant is restricted, the constant as last row. Seasonal dummies are centred. "
        "sigma divides by T. eigenvalues and trace (null of rank 0, 1, ...) come from urca."),
        inputs=dict(y=y, lags=p, rank=rank, constant=constant, seasons=seasons), expected=dict(
            eigenvalues=v[:n], trace=v[n:2 * n], alpha=r.alpha, beta=beta, gamma=np.hsplit(r.gamma, p - 1),
            sigma=r.sigma_u, loglik=r.llf, A_levels=r.var_rep, irf_cholesky=r.irf(20).orth_irfs))


def main(out):
    m = sm.datasets.macrodata.load_pandas().data
    g = (100 * np.log(m[["realgdp", "realcons", "realinv"]]).diff()).values[1:].round(6)
    var(out / "var_ols.json", "Growth of US GDP, consumption and investment in percent, 1959Q2-2009Q3", g, 2, 20)
    dk = sm.datasets.danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]].values
    about = "Danish money demand (lrm, lry, ibo, ide), 1974Q1-1987Q3"
    vecm(out / "vecm_denmark.json", about, dk, 2, 1, "restricted", 4)
    vecm(out / "vecm_denmark_rank2.json", about, dk, 3, 2, "unrestricted")


if __name__ == "__main__":
    main(Path(__file__).parent)

"""Markov-switching, least-squares VAR and Johansen VECM values (statsmodels).

Run: python generate.py   (needs numpy, statsmodels, and Rscript with urca)
Switching cases are checked by a forward-backward pass written here, VECMs against urca.
"""
import itertools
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


def ergodic(P):
    return np.linalg.lstsq(np.vstack([P.T - np.eye(len(P)), np.ones(len(P))]), np.eye(len(P) + 1)[-1], rcond=None)[0]


def forward_backward(density, steps, start):
    """start is the law of the state at the first row; steps[t] leads from row t to row t + 1."""
    filtered, ll = [], 0.0
    for t, f in enumerate(density):
        a = (start if t == 0 else filtered[-1] @ steps[t - 1]) * f
        ll += np.log(a.sum())
        filtered.append(a / a.sum())
    b, smoothed = np.ones(len(start)), [filtered[-1]]
    for t in range(len(density) - 2, -1, -1):
        b = steps[t] @ (density[t + 1] * b)
        b /= filtered[t] @ b
        smoothed.append(filtered[t] * b)
    return ll, np.array(filtered), np.array(smoothed[::-1])


def normal(e, v):
    return np.exp(-e * e / (2 * v)) / np.sqrt(2 * np.pi * v)


def switching(path, about, model, inputs, r, check):
    got = r.llf, np.asarray(r.filtered_marginal_probabilities), np.asarray(r.smoothed_marginal_probabilities)
    gap = max(np.max(np.abs(a - b)) for a, b in zip(got, check))
    print(Path(path).name, r.llf, f"{gap:.1e}")
    assert gap < 1e-8
    write(path, about=about, model=model, gap_to_second_method=gap, inputs=inputs,
          expected=dict(zip(("loglik", "filtered", "smoothed"), got)))


def switching_mean(path, about, y, mu, phi, sigma2, P):
    y, mu, phi, P = (np.array(v, float) for v in (y, mu, phi, P))
    p, k = len(phi), len(mu)
    mod = sm.tsa.MarkovAutoregression(y, k_regimes=k, order=p, switching_ar=False)
    r = mod.smooth(np.r_[P.T[:-1].ravel(), mu, sigma2, phi])
    S = np.array(list(itertools.product(range(k), repeat=p + 1)))  # oldest regime first
    step = np.array([[P[a[-1], b[-1]] * (a[1:] == b[:-1]).all() for b in S] for a in S])
    start = ergodic(P)[S[:, 0]] * P[S[:, :-1], S[:, 1:]].prod(1)
    dens = [normal((y[t - p: t + 1] - mu[S]) @ np.r_[-phi[::-1], 1], sigma2) for t in range(p, len(y))]
    ll, f, s = forward_backward(dens, [step] * len(y), start)
    now = np.eye(k)[S[:, -1]]
    switching(path, about, "y[t] - mu[s[t]] = sum_i phi[i] (y[t-i] - mu[s[t-i]]) + N(0, sigma2); P[i][j] = Pr(j next | i now). "
              "Conditional on the first len(phi) values of y, which have no output rows; the chain starts ergodic.",
              dict(y=y, mu=mu, phi=phi, sigma2=sigma2, P=P), r, (ll, f @ now, s @ now))


def switching_regression(path, about, y, X, beta, sigma2, P=None, z=None, gamma=None):
    y, X, beta, sigma2 = (np.array(v, float) for v in (y, X, beta, sigma2))
    mod = sm.tsa.MarkovRegression(y, len(beta), trend="n", exog=X, exog_tvtp=z, switching_variance=True)
    model = "y[t] = X[t] . beta[s[t]] + N(0, sigma2[s[t]]). "
    if z is None:
        P = np.array(P)
        head, steps, given = P.T[:-1].ravel(), [P] * len(y), dict(P=P)
        model += "P[i][j] = Pr(j next | i now); the chain starts ergodic."
    else:
        gamma = np.array(gamma, float)
        q = 1 / (1 + np.exp(-z @ gamma.T))
        head, steps, given = gamma.T.ravel(), np.stack([q, 1 - q], axis=2), dict(z=z, gamma=gamma)
        model += ("Pr(s[t] = 0 | s[t-1] = i) = logistic(z[t] . gamma[i]); "
                  "the first regime follows the ergodic law of the first row's transition matrix.")
    r = mod.smooth(np.r_[head, beta.T.ravel(), sigma2])
    check = forward_backward(normal(y[:, None] - X @ beta.T, sigma2), steps[1:], ergodic(steps[0]))
    switching(path, about, model, dict(y=y, X=X, beta=beta, sigma2=sigma2, **given), r, check)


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
    gnp = pd.read_csv(out.resolve().parents[2] / "data" / "samples" / "hamilton_gnp.csv").growth
    switching_mean(out / "hamilton_1989.json", "US GNP growth 1951Q2-1984Q4 at the maximum-likelihood estimates; regime 0 is recession",
                   gnp, [-0.358811, 1.163516], [0.013486, -0.057521, -0.246983, -0.212923],
                   np.exp(-0.262658) ** 2, [[0.754673, 0.245327], [0.095915, 0.904085]])
    m = sm.datasets.macrodata.load_pandas().data
    g = (100 * np.log(m[["realgdp", "realcons", "realinv"]]).diff()).values[1:].round(6)
    infl, one = m.infl.values[1:], np.ones(len(g) - 1)
    switching_regression(out / "switching_three_regimes.json", "US inflation 1959Q3-2009Q3 on a constant and its lag",
                         infl[1:], np.c_[one, infl[:-1]], [[1.8, 0.3], [3, 0.65], [2.5, -0.1]], [1.5, 7, 25],
                         P=[[0.95, 0.03, 0.02], [0.05, 0.92, 0.03], [0.1, 0.05, 0.85]])
    switching_regression(out / "switching_tvtp.json", "US GDP growth 1959Q3-2009Q3; transitions depend on lagged consumption growth",
                         g[1:, 0], np.c_[one, g[:-1, 0]], [[-0.3, 0.1], [0.85, 0.15]], [0.8, 0.45],
                         z=np.c_[one, g[:-1, 1]], gamma=[[1.2, -1.0], [-1.8, -1.5]])
    var(out / "var_ols.json", "Growth of US GDP, consumption and investment in percent, 1959Q2-2009Q3", g, 2, 20)
    dk = sm.datasets.danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]].values
    about = "Danish money demand (lrm, lry, ibo, ide), 1974Q1-1987Q3"
    vecm(out / "vecm_denmark.json", about, dk, 2, 1, "restricted", 4)
    vecm(out / "vecm_denmark_rank2.json", about, dk, 3, 2, "unrestricted")


if __name__ == "__main__":
    main(Path(__file__).parent)

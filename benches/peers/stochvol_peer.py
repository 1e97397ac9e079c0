"""A whole run of the stochastic-volatility model on 3,139 daily returns of the euro, beside R's stochvol.

The figure of each side is its CPU time for one effective draw of its slowest parameter.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import ROOT, Comparison, Unavailable
from jobs import FOLDER, check, ours, reference_file, run

VERSION = "3.2.9"
ENVIRONMENT = ROOT / "target" / "peers" / "stochvol"
ROUNDS, WARM_UP, DRAWS = 3, 1000, 20_000
PARAMETERS = ("level", "persistence", "shock_sd")

# The peer's default prior. Ours has the same laws of the persistence and of the shocks' size.
SPEC = """family = "stochastic-volatility"
[data]
file = "returns.csv"
[prior]
volatility = {{ law = "autoregressive", level = [0, 100] }}
[sampler]
chains = 1
warm_up = {warm_up}
draws = {draws}
seed = {seed}
"""

# The peer keeps only the last period of each path, which is its fastest option.
SCRIPT = """set.seed({seed}); returns <- read.csv("returns.csv")$change
fit <- stochvol::svsample(returns, draws = {draws}, burnin = {warm_up}, keeptime = "last", quiet = TRUE)
writeBin(c(as.matrix(stochvol::para(fit))[, c("mu", "phi", "sigma")]), "stochvol.bin"); cat("null")"""


def rscript() -> str:
    """Installs R with the peer from conda-forge, unless that was done."""
    program = ENVIRONMENT / "bin" / "Rscript"
    if not program.is_file():
        if not shutil.which("micromamba"):
            raise Unavailable("it needs micromamba to install stochvol")
        install = ["micromamba", "create", "--yes", "--quiet", "--prefix", str(ENVIRONMENT)]
        subprocess.run([*install, "-c", "conda-forge", f"r-stochvol={VERSION}"], stdout=sys.stderr, check=True)
    return str(program)


def write_returns() -> None:
    prices = np.loadtxt(reference_file("kastner_2016_eur_usd.csv"), delimiter=",", skiprows=1, usecols=1)
    returns = np.diff(np.log(prices))
    FOLDER.mkdir(parents=True, exist_ok=True)
    np.savetxt(FOLDER / "returns.csv", returns - returns.mean(), header="change", comments="")


def our_chain(seed: int) -> tuple[float, Any]:
    """The time of a run to its summary, and its draws by parameter. An untimed twin writes those."""
    (FOLDER / "volatility.toml").write_text(SPEC.format(warm_up=WARM_UP, draws=DRAWS, seed=seed))
    seconds, summary = run(ours("estimate", "volatility.toml", "--json"))
    run(ours("estimate", "volatility.toml", "--json", "--out", "volatility", "--overwrite"))
    with np.load(FOLDER / "volatility" / "draws.npz") as stored:
        draws = np.array([stored[name][0] for name in PARAMETERS])
    if not np.allclose(draws.mean(1), [summary["parameters"][name]["mean"] for name in PARAMETERS], rtol=1e-9):
        raise SystemExit("the stored draws are not those of the timed run")
    return seconds, draws


def their_chain(seed: int) -> tuple[float, Any]:
    seconds, _ = run([rscript(), "-e", SCRIPT.format(warm_up=WARM_UP, draws=DRAWS, seed=seed)])
    return seconds, np.fromfile(FOLDER / "stochvol.bin").reshape(len(PARAMETERS), DRAWS)


def effective_size(chains: Any) -> float:
    """Of one parameter's ranks in all chains, by Geyer's (1992) initial monotone sequence."""
    ranks = chains.ravel().argsort().argsort().reshape(chains.shape)
    spectrum = np.abs(np.fft.rfft(ranks - ranks.mean(), 2 * DRAWS)) ** 2
    covariances = np.fft.irfft(spectrum.mean(0))[:DRAWS]
    pairs = np.minimum.accumulate(covariances.reshape(-1, 2).sum(1) / covariances[0])
    return float(chains.size / (2 * pairs[pairs > 0].sum() - 1))


def summarise(runs: tuple[tuple[float, Any], ...]) -> tuple[float, float, Any]:
    """The least time of a run, the least effective size of a run, and each parameter's pooled draws."""
    draws = np.stack([chain for _, chain in runs], axis=1)
    size = min(effective_size(chains) for chains in draws) / len(runs)
    return min(seconds for seconds, _ in runs), size, draws.reshape(len(PARAMETERS), -1)


def compare() -> Comparison:
    write_returns()
    rscript()
    rounds = [(our_chain(seed), their_chain(seed)) for seed in range(ROUNDS)]
    (our_time, our_size, own), (their_time, their_size, peer) = map(summarise, zip(*rounds, strict=True))
    # The level has very long tails, so quantiles stand for the moments. The bound is about five standard errors.
    own, peer = (np.quantile(draws, [0.16, 0.5, 0.84], axis=1) for draws in (own, peer))
    error = (1 / (ROUNDS * our_size) + 1 / (ROUNDS * their_size)) ** 0.5
    check("parameters' quantiles", (own - peer) / (0.5 * (peer[2] - peer[0])), min(7.5 * error, 0.4))
    details = f"{their_size:.0f} effective draws in {their_time:.1f} s, against our {our_size:.0f} in {our_time:.1f} s"
    return Comparison(f"stochvol {VERSION}; {details}", their_time / their_size, our_time / our_size)


CASES: dict[str, Callable[[], Comparison]] = {"job_volatility": compare}

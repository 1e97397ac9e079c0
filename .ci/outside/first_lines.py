"""What a user of the wheel does first, with nothing installed but the wheel and what it asks for."""

import sys
from pathlib import Path

import macrobayes as mb

frame = mb.example_data("us_quarterly")[["infl", "unemp", "tbilrate"]].loc["1960":"2007"]
fit = mb.Bvar(frame, lags=4).sample(draws=1000, seed=1)
assert 0.9 < fit.summary().loc[[f"coefficient[unemp(-{lag}), unemp]" for lag in range(1, 5)], "mean"].sum() < 1
assert fit.forecast(8).draws.dims == ("draw", "period", "series")
assert len(fit.forecast(8).plot()) == 3
assert "unemp(-1)" in fit.to_arviz().posterior["coefficient_dim_0"]

Path("unemployment.mod").write_text("""
var unemp; varexo e; parameters rho; rho = 0.8;
model(linear); unemp = rho * unemp(-1) + e; end;
estimated_params; rho, beta_pdf, 0.7, 0.15; stderr e, inv_gamma_pdf, 0.5, 1; end;
varobs unemp;
""")
estimate = mb.Dsge(frame - frame.mean(), file="unemployment.mod").sample(draws=500, warm_up=300, seed=1)
assert 0.93 < estimate.summary()["mean"]["rho"] < 1

if sys.platform == "linux":
    mapped = Path("/proc/self/maps").read_text().splitlines()
    # NumPy brings its own.
    assert not [line for line in mapped if ("blas" in line or "lapack" in line) and ".libs/" not in line]

//! The three-equation New Keynesian model of Blake and Mumtaz (2017, chapter 6).

use macrobayes::prelude::*;

const BETA: f64 = 0.99;

/// The model with the book's priors, read as means and standard deviations.
pub(crate) fn model() -> Result<DsgeModel, ModelError> {
    let m = Equations::new();
    // Output gap, inflation, interest rate, and the demand, supply and policy disturbances.
    let [x, pie, i, g, u, v] = m.variables(["x", "pie", "i", "g", "u", "v"]);

    let sigma = m.parameter("sigma", Prior::gamma(1.0, 0.8)?);
    let delta = m.parameter("delta", Prior::gamma(1.5, 1.0)?);
    let alpha = m.parameter("alpha", Prior::gamma(3.0, 1.0)?);
    // The data see only kappa, which takes each value once below omega = 1 and once above
    // 1 / beta. The bound keeps one branch; the priors then tell alpha and omega apart.
    let omega = m.parameter("omega", Prior::gamma(1.5, 1.0)?.bounded_without_rescaling(1.02, 20.0)?);
    let kappa = (1.0 - omega) * (1.0 - BETA * omega) / (alpha * omega);

    m.equation(x, x.lead(1) - (i - pie.lead(1)) / sigma + g);
    m.equation(pie, BETA * pie.lead(1) + kappa * x + u);
    m.equation(i, delta * pie + v);

    let (persistence, size) = (Prior::beta(0.5, 0.2)?, Prior::inverse_gamma_sd(1.0, 0.5)?);
    let rhos = ["rho1", "rho2", "rho3"].map(|name| m.parameter(name, persistence));
    let sds = ["sd1", "sd2", "sd3"].map(|name| m.parameter(name, size));
    for (k, (disturbance, shock)) in [(g, "demand"), (u, "supply"), (v, "policy")].into_iter().enumerate() {
        m.equation(disturbance, rhos[k] * disturbance.lag(1) + m.shock(shock, sds[k]));
    }

    m.observe("x", x);
    m.observe("pie", pie);
    m.observe("i", i);
    Ok(m.build()?.solved_by(SolutionMethod::Gensys))
}

/// The slope of the Phillips curve at these values of the parameters.
pub(crate) fn kappa(values: &[f64]) -> f64 {
    let (alpha, omega) = (values[2], values[3]);
    (1.0 - omega) * (1.0 - BETA * omega) / (alpha * omega)
}

//! The small New Keynesian model of Lubik and Schorfheide (2004), for the examples that extend it.

use macrobayes::prelude::*;

use crate::Result;

/// The central bank's rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// It moves the rate gradually.
    Smoothing,
    /// It sets the rate at once.
    Immediate,
    /// It moves gradually, and its inflation target is the mean of a shock without variance.
    MovingTarget,
}

/// The model in quarterly percent, with a prior on both sides of the Taylor principle.
pub fn model(rule: Rule) -> Result<DsgeModel> {
    let m = Equations::new();
    // Output, inflation, the interest rate, and the demand and supply disturbances.
    let [x, pie, r, g, z] = m.variables(["x", "pie", "r", "g", "z"]);
    let psi_pie = m.parameter("psi_pie", Prior::gamma(1.1, 0.5)?);
    let psi_x = m.parameter("psi_x", Prior::gamma(0.25, 0.15)?);
    let kappa = m.parameter("kappa", Prior::gamma(0.5, 0.2)?);
    let sigma = m.parameter("sigma", Prior::gamma(2.0, 0.5)?);
    let persistence = Prior::beta(0.7, 0.1)?;
    let [rho_g, rho_z] = ["rho_g", "rho_z"].map(|name| m.parameter(name, persistence));
    let shock = |name, size, mean: f64| {
        Ok::<_, ModelError>(m.shock(name, m.parameter(size, Prior::inverse_gamma_sd(mean, 0.5 * mean)?)))
    };
    let (demand, supply) = (shock("demand", "sd_demand", 0.4)?, shock("supply", "sd_supply", 1.0)?);
    let policy = shock("policy", "sd_policy", 0.3)?;
    m.correlation(demand, supply, m.parameter("correlation", Prior::beta_between(0.0, 0.4, -1.0, 1.0)?));

    m.equation(x, x.lead(1) - (r - pie.lead(1)) / sigma + g);
    m.equation(pie, 0.995 * pie.lead(1) + kappa * (x - z));
    m.equation(g, rho_g * g.lag(1) + demand);
    m.equation(z, rho_z * z.lag(1) + supply);
    let mut wanted = psi_pie * pie + psi_x * (x - z);
    if rule == Rule::MovingTarget {
        // The target is in percent a year.
        wanted = wanted + (1.0 - psi_pie) * m.shock("target", 0.0) / 4.0;
    }
    if rule != Rule::Immediate {
        let rho_r = m.parameter("rho_r", Prior::beta(0.5, 0.2)?);
        wanted = rho_r * r.lag(1) + (1.0 - rho_r) * wanted;
    }
    m.equation(r, wanted + policy);

    let usual = m.parameter("mean_inflation", Prior::gamma(4.0, 2.0)?);
    m.observe("output", x);
    m.observe("inflation", usual + 4.0 * pie);
    m.observe("rate", usual + m.parameter("mean_real_rate", Prior::gamma(2.0, 1.0)?) + 4.0 * r);
    Ok(m.build()?)
}

/// That model with US output per head around its linear trend, inflation and the bill rate.
pub fn dsge(rule: Rule, from: &str, to: &str) -> Result<Dsge> {
    let us = samples::us_quarterly().between(from, to)?;
    let output = us.series("realgdp")?.divide(&us.series("pop")?)?.log()?.scale(100.0)?.detrend();
    let series = [("output", output), ("inflation", us.series("infl")?), ("rate", us.series("tbilrate")?)];
    Ok(Dsge::builder(Dataset::from_series(series)?, &model(rule)?).build()?)
}

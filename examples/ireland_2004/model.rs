//! Ireland (2004), "Technology shocks in the New Keynesian model", with the priors of Chib and
//! Ramamurthy (2014, section 3.2) and Gaussian shocks.

use macrobayes::prelude::*;

/// The model, with measurement errors of this standard deviation on each series.
pub(crate) fn model(error_sd: f64) -> Result<DsgeModel, ModelError> {
    let m = Equations::new();
    // Output gap, detrended output, inflation, interest rate, growth, preferences, cost push.
    let [x, y, pie, r, g, a, e] = m.variables(["x", "y", "pie", "r", "g", "a", "e"]);

    let (beta, psi) = (0.99, 0.1);
    let omega = m.parameter("omega", Prior::beta(0.2, 0.1)?);
    let alpha_x = m.parameter("alpha_x", Prior::beta(0.1, 0.05)?);
    let alpha_pi = m.parameter("alpha_pi", Prior::beta(0.1, 0.05)?);
    let rho_pi = m.parameter("rho_pi", Prior::gamma(0.3, 0.1)?);
    let rho_g = m.parameter("rho_g", Prior::gamma(0.3, 0.1)?);
    let rho_x = m.parameter("rho_x", Prior::gamma(0.25, 0.0625)?);
    let rho_a = m.parameter("rho_a", Prior::beta_shapes(10.0, 1.8)?);
    let rho_e = m.parameter("rho_e", Prior::beta_shapes(10.0, 1.8)?);

    // The priors are on each shock's variance times 10^4.
    let shock = |name, variance, shape, scale| {
        let variance = m.parameter(variance, Prior::inverse_gamma_variance_shape_scale(shape, scale)?);
        Ok::<_, ModelError>(m.shock(name, 0.01 * variance.sqrt()))
    };
    let preference = shock("preference", "v_a", 3.0, 60.0)?;
    let cost_push = shock("cost push", "v_e", 2.0, 0.08)?;
    let technology = shock("technology", "v_z", 2.1, 5.5)?;
    let policy = shock("policy", "v_r", 2.06, 0.53)?;

    let real_rate = r - pie.lead(1);
    m.equation(
        x,
        alpha_x * x.lag(1) + (1.0 - alpha_x) * x.lead(1) - real_rate + (1.0 - omega) * (1.0 - rho_a) * a,
    );
    m.equation(pie, beta * (alpha_pi * pie.lag(1) + (1.0 - alpha_pi) * pie.lead(1)) + psi * x - e);
    m.equation(g, y - y.lag(1) + technology);
    m.equation(x, y - omega * a);
    m.equation(r, r.lag(1) + rho_pi * pie + rho_g * g + rho_x * x + policy);
    m.equation(a, rho_a * a.lag(1) + preference);
    m.equation(e, rho_e * e.lag(1) + cost_push);

    for (name, variable) in [("g", g), ("pie", pie), ("r", r)] {
        m.observe(name, variable).error_sd(error_sd);
    }
    Ok(m.build()?.solved_by(SolutionMethod::Klein))
}

/// Growth of output per head, inflation and the bill rate, 1980Q1-2003Q1, as demeaned quarterly fractions.
pub(crate) fn data() -> Result<Dataset, ModelError> {
    let us = samples::us_quarterly();
    let series = [
        ("g", us.series("realgdp")?.divide(&us.series("pop")?)?.log()?.difference()),
        ("pie", us.series("cpi")?.log()?.difference()),
        ("r", us.series("tbilrate")?.map(|rate| (rate / 400.0).ln_1p())?),
    ];
    Ok(Dataset::from_series(series)?.between("1980Q1", "2003Q1")?.demean())
}

//! Linear DSGE models: their definition, sampler and analyses.

mod analyses;
mod constraints;
mod dated;
mod definition;
mod errors;
mod foresight;
mod joint;
mod policy;
mod prior;

use macrobayes_distributions::Prior;
use macrobayes_models::dsge::{DsgeModel, Equations};

/// A forward-looking price and a persistent dividend, with a constant, a trend, correlated shocks
/// and a measurement error. A third of the prior on the discount factor is indeterminate.
fn asset_price(persistence: Prior) -> DsgeModel {
    let m = Equations::new();
    let [price, dividend] = m.variables(["price", "dividend"]);
    let discount = m.parameter("discount", Prior::uniform(0.0, 1.5).unwrap());
    let rho = m.parameter("rho", persistence);
    let news = m.shock("news", m.parameter("sd", Prior::inverse_gamma_sd(1.0, 0.4).unwrap()));
    let (fad, mean) = (m.shock("fad", 0.5), m.parameter("mean", Prior::normal(1.0, 1.0).unwrap()));
    m.correlation(news, fad, 0.3);
    m.equation(price, discount * price.lead(1) + (dividend - mean) + fad);
    m.equation(dividend - mean, rho * (dividend.lag(1) - mean) + news);
    m.observe("price", price).trend(0.1);
    m.observe("payout", dividend).error_sd(0.3);
    m.build().unwrap()
}

fn usual_asset_price() -> DsgeModel {
    asset_price(Prior::beta(0.5, 0.2).unwrap())
}

//! A decision and an evaluation from specs, as `macrobayes compare --spec` makes them of saved runs.

use macrobayes::prelude::*;
use macrobayes::workflow::ComparisonSpec;
use macrobayes_examples::{Example, Result};

const DSGE: &str = "family = 'dsge'
data = { from = '1984Q4', to = '2007Q4' }
model.text = '''
var infl cost; varexo e; parameters rho target;
model(linear);
  infl - target = 0.5 * (infl(+1) - target) + cost;
  cost = rho * cost(-1) + e;
end;
estimated_params; rho, beta_pdf, 0.5, 0.2; target, normal_pdf, 3, 1; stderr e, inv_gamma_pdf, 1, 2; end;
varobs infl;
estimation(datafile = none, presample = 2);
'''";

const VAR: &str = "family = 'bvar'
data = { series = ['infl'], from = '1984Q4', to = '2007Q4' }
model.lags = 2
prior.own_lags = [0.5]";

/// Wages are set a year ahead, and it costs more to fall short of inflation than to exceed it.
const COMPARISON: &str = "
[decision]
options = { from = 0, to = 6, step = 0.05 }
loss = 'abs(option - forecast(infl, 4)) + 0.5 * (forecast(infl, 4) - option)'
sensitivity = [0, 100]
[reference]
moments = ['sd[infl]', 'autocorrelation[infl]']";

pub(crate) fn run(example: &Example) -> Result {
    let mut runs = Vec::new();
    for (name, text) in [("cost shocks", DSGE), ("AR(2)", VAR)] {
        let model = Spec::parse(text)?.with_data(samples::us_quarterly())?.build()?;
        println!("\nData from the prior of the model with {name}\n{}", model.prior_check()?);
        runs.push((name, model.sample(&example.sampler())?));
    }
    println!("\n{}", ComparisonSpec::parse(COMPARISON)?.compare(runs.iter().map(|(name, run)| (name, run)))?);
    Ok(())
}

//! Monetary policy in a New Keynesian model: a planner's, the best simple rule over a posterior, and a promise to keep
//! the rate low.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, Result};

const DISCOUNT: f64 = 0.99;

/// In the loss, beside a weight of one on inflation.
const GAP_WEIGHT: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
enum Policy {
    Rule,
    Commitment,
    Discretion,
}

/// This share of price setters looks backwards.
fn economy(policy: Policy, backward: f64) -> Result<DsgeModel> {
    let m = Equations::new();
    let [gap, inflation, rate, costs] = m.variables(["gap", "inflation", "rate", "costs"]);
    let (slope, rho) =
        (m.parameter("slope", Prior::gamma(0.1, 0.05)?), m.parameter("rho", Prior::beta(0.5, 0.15)?));
    m.equation(gap, gap.lead(1) - (rate - inflation.lead(1)) + m.shock("demand", 0.3));
    m.equation(
        inflation,
        DISCOUNT * (1.0 - backward) * inflation.lead(1) + backward * inflation.lag(1) + slope * gap + costs,
    );
    m.equation(costs, rho * costs.lag(1) + m.shock("cost_push", 0.1));
    let loss = inflation * inflation + GAP_WEIGHT * gap * gap;
    match policy {
        Policy::Commitment => m.commitment(loss, DISCOUNT),
        Policy::Discretion => m.discretion(loss, DISCOUNT),
        Policy::Rule => {
            let response = m.parameter("response", Prior::gamma(1.5, 0.25)?);
            m.equation(rate, (response * inflation + 0.5 * gap + m.shock("policy", 0.1)).max(-1.0));
        }
    }
    m.observe("gap", gap);
    m.observe("inflation", inflation);
    Ok(m.build()?)
}

fn main() -> ExitCode {
    Example::run("optimal_policy", |example| {
        let mut responses = Vec::new();
        for policy in [Policy::Commitment, Policy::Discretion] {
            let solution = economy(policy, 0.3)?.solve(&[0.1, 0.5])?;
            println!("{policy:?}: the discounted loss is {:.3}", solution.planner_objective()?.conditional());
            responses.push(solution.impulse_responses(12)?.select(["gap", "inflation", "rate"])?.plot());
        }
        let discretion = responses.remove(1);
        example
            .save("planners", responses.remove(0).compare("discretion", &discretion).title("Commitment"))?;

        println!("\nTwo models of 80 periods that are simulated under a rule");
        let data =
            economy(Policy::Rule, 0.3)?.solve(&[0.1, 0.5, 1.5])?.simulate(80, &mut Stream::new(1, 0))?;
        let estimate = |backward| -> Result<_> {
            Ok(Dsge::builder(&data, &economy(Policy::Rule, backward)?).build()?.sample(&example.sampler())?)
        };
        let (forward, hybrid) = (estimate(0.2)?, estimate(0.4)?);
        let odds =
            (hybrid.marginal_likelihood()?.log_value() - forward.marginal_likelihood()?.log_value()).exp();
        println!("The more backward-looking one has probability {:.2}", odds / (1.0 + odds));
        let search = RuleSearch::new()
            .variance("inflation", 1.0)
            .variance("gap", GAP_WEIGHT)
            .coefficient("response", 1.0, 20.0);
        println!("{}", search.over(&forward, 1.0).over(&hybrid, odds).run()?);

        let (hybrid, slump) = (
            hybrid.with_analysis_draws(200),
            ShockExperiment::perfect_foresight(40).shock("demand", 1..=4, -1.15),
        );
        let plot = |experiment: &ShockExperiment| -> Result<_> {
            let outcome = hybrid.experiment(experiment)?;
            outcome.warnings().iter().for_each(|warning| println!("warning: {warning}"));
            Ok(outcome.paths().select(["gap", "inflation", "rate"])?.plot())
        };
        let guided = plot(&slump.clone().shock("policy", 5..=6, -0.3))?;
        example.save(
            "guidance",
            plot(&slump)?.compare("with a promise of low rates", &guided).title("A slump at the lower bound"),
        )
    })
}

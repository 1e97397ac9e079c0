//! Mistakes in a model or its data are found before sampling, and named.

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::Target;
use macrobayes_models::ModelError;
use macrobayes_models::dsge::{Dsge, DsgeModel, Equations, Expr};
use macrobayes_testing::assert_error;
use ndarray::{Array2, array};

use super::usual_asset_price;

/// A model with a variable `x`, a shock `e` and a parameter `p`, observed as `infl`.
fn small(write: impl for<'a> FnOnce(&'a Equations, [Expr<'a>; 3])) -> Result<DsgeModel, ModelError> {
    let m = Equations::new();
    let x = m.variable("x");
    m.observe("infl", x);
    write(&m, [x, m.shock("e", 1.0), m.parameter("p", Prior::beta(0.5, 0.2)?)]);
    m.build()
}

fn on_us_data(write: impl for<'a> FnOnce(&'a Equations, [Expr<'a>; 3])) -> Result<Dsge, ModelError> {
    Dsge::builder(samples::us_quarterly(), &small(write)?).build()
}

#[test]
fn mistakes_in_the_equations() {
    assert_error(small(|_, _| ()), &["0 equations for 1 variables"]);
    let unsolvable = small(|m, [x, e, _]| m.equation(x * x, e - 1.0)).unwrap();
    assert_error(unsolvable.solve(&unsolvable.prior_means()), &["no steady state", "equation 1"]);
    assert_error(small(|m, [_, e, p]| m.equation(p, e)), &["equation 1 holds no variable"]);
    assert_error(
        small(|m, [x, ..]| m.equation(x, m.shock("u", x))),
        &["standard deviation of shock \"u\"", "parameters only"],
    );
    assert_error(small(|m, [x, ..]| m.equation(x, m.shock("e", 2.0))), &["shock name \"e\"", "twice"]);
    assert_error(
        small(|m, [x, ..]| m.equation(x, Equations::new().variable("z"))),
        &["another set of equations"],
    );
    assert_error(small(|m, [x, e, _]| m.equation(x, e.lag(60_000))), &["at most 5,000"]);
    let two = |write: for<'a> fn(&'a Equations, [Expr<'a>; 3])| {
        small(|m, [x, e, p]| {
            m.equation(x, e);
            write(m, [x, e, p]);
        })
    };
    assert_error(two(|m, [x, e, p]| m.correlation(e, x, p)), &["correlation 1", "two different shocks"]);
    assert_error(
        two(|m, [x, ..]| m.equation(x, (m.variable("idle"), 0.0).1)),
        &["\"idle\" is in no equation"],
    );
}

#[test]
fn models_that_never_have_a_likelihood() {
    assert_error(
        on_us_data(|m, [x, e, p]| m.equation(x, x.lead(1) / p + e)),
        &["1000 draws", "indeterminate", "0 unstable root(s) for 1"],
    );
    assert_error(
        on_us_data(|m, [x, e, p]| m.equation(x, x.lag(1) / p + e)),
        &["no stable solution", "2.000000"],
    );
    assert_error(on_us_data(|m, [x, e, _]| m.equation(x, x.lag(1) + e)), &["unit root"]);
    assert_error(on_us_data(|m, [x, e, p]| m.equation(x, p + x.lag(1) + e)), &["no unique steady state"]);
    assert_error(
        on_us_data(|m, [x, e, p]| m.equation(x, (-p).sqrt() * e)),
        &["equation 1", "not a finite number"],
    );
    let impossible_correlation = on_us_data(|m, [x, e, p]| {
        m.equation(x, e);
        m.correlation(e, m.shock("u", 1.0), 1.1 + p);
    });
    assert_error(impossible_correlation, &["shock covariance", "not positive semidefinite"]);
}

#[test]
fn more_observables_than_shocks_is_explained_unless_they_never_meet() {
    let model = small(|m, [x, e, p]| {
        m.equation(x, p * x.lag(1) + e);
        m.observe("tbilrate", 2.0 * x);
    });
    let model = model.unwrap();
    let phrases = [
        "stochastic singularity: in 1959Q2, \"tbilrate\"",
        "1 shock(s) and measurement error(s) for 2 observables",
    ];
    assert_error(Dsge::builder(samples::us_quarterly(), &model).build(), &phrases);
    assert!(Dsge::builder(array![[1.0, f64::NAN], [f64::NAN, 2.0]], &model).build().is_ok());
}

#[test]
fn mistakes_in_the_data_and_the_values() {
    let model = usual_asset_price();
    let zeros = || Dsge::builder(Array2::zeros((5, 2)), &model);
    assert_error(Dsge::builder(samples::us_quarterly(), &model).build(), &["no series \"price\"", "realgdp"]);
    assert_error(Dsge::builder(Array2::zeros((5, 3)), &model).build(), &["2 names for 3 columns"]);
    assert_error(Dsge::builder(array![[0.0, 1.0], [f64::INFINITY, 1.0]], &model).build(), &["infinite in 2"]);
    assert_error(
        Dsge::builder(Dataset::from_csv("price,payout\n1,NA").unwrap(), &model).build(),
        &["\"payout\" has no values"],
    );
    assert_error(zeros().initial("rho", 1.0).build(), &["rho = 1 is not inside", "0 to 1"]);
    assert_error(zeros().initial("beta", 0.5).build(), &["no parameter \"beta\"", "discount, rho"]);
    assert_error(model.solve(&[0.5]), &["parameter values", "[4]", "[1]"]);
    assert_error(model.solve(&[0.5, f64::NAN, 1.0, 1.0]), &["parameter \"rho\" is not a finite"]);

    // Initial values without a solution are no obstacle while the prior has others.
    let dsge = zeros().initial("discount", 1.4).build().unwrap();
    assert_eq!(dsge.log_density(&dsge.start(), &mut dsge.workspace()).unwrap_err().reason(), "indeterminacy");
}

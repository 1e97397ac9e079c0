//! What is refused, and why.

use macrobayes_models::switching::{Regimes, SwitchingVar};
use macrobayes_models::var::{
    Counterfactual, Instrument, LargestShare, ProjectionPrior, ProxyVar, Recursive, Restrictions,
};
use macrobayes_testing::assert_error;

use super::*;

#[test]
fn bounds_and_shares() {
    let posterior = us_posterior(20).with_analysis_draws(50);
    let up = || Restrictions::new().positive("policy", "tbilrate", 0..=0);
    for (scheme, words) in [
        (up().response_within("policy", "infl", 0..=0, 1.0..=f64::NAN), "below the upper"),
        (up().response_within("policy", "tbilrate", 0..=0, -2.0..=-1.0), "both positive and negative"),
        (
            up().share_within("policy", "infl", 1..=1, 0.0..=0.2).share_within(
                "policy",
                "infl",
                1..=2,
                0.3..=1.0,
            ),
            "do not overlap",
        ),
        (up().share_within("policy", "infl", 0..=1, 0.0..=0.2), "at least 1"),
        (up().share_within("policy", "infl", 1..=1, 10.0..=20.0), "from 0 to 1"),
        (up().ratio_within("policy", ["infl", "infl"], 0..=0, 0.0..=1.0), "different"),
        (up().ratio_within("other", ["infl", "unemp"], 0..=0, 0.0..=1.0), "needs a sign"),
        // No shock moves a series by more than its error's sd, so splitting fails too.
        (
            up().response_within("policy", "tbilrate", 0..=0, 5.0..=6.0),
            "100.0%: the response of \"tbilrate\" to \"policy\" at horizon 0, from 5 to 6",
        ),
    ] {
        assert_error(posterior.identify(&scheme), &[words]);
    }
    assert_error(posterior.identify(&LargestShare::new("main", "infl", 0..=4)), &["from 1 to 1,000"]);
    assert_error(
        posterior.identify(&LargestShare::new("news", "infl", 1..=1).without_impact()),
        &["without impact", "positive"],
    );
}

#[test]
fn instruments() {
    let [first, second] = ["pop", "m1"].map(|name| samples::us_quarterly().series(name).unwrap());
    let one = || Instrument::new("policy", first.clone(), "tbilrate");
    assert_error(
        us_posterior(5).identify(&one().and_series(first.clone())),
        &["a combination of the others"],
    );
    assert_error(
        us_posterior(5).identify(&one().and_shock("money", second.clone(), "tbilrate")),
        &["\"tbilrate\"", "twice"],
    );
    assert_error(
        ProxyVar::builder(us(), one().and_series(second)).build(),
        &["inside the likelihood", "at most 1"],
    );
    assert_error(
        ProxyVar::builder(us(), one()).prior(Minnesota::default().independent(0.5)).build(),
        &["flat or conjugate"],
    );
    assert_error(
        ProxyVar::builder(us(), one()).signal_to_noise(Prior::normal(0.0, 1.0).unwrap()).build(),
        &["positive"],
    );
}

/// The shocks of the first half are three times as large.
#[test]
fn an_instrument_of_a_calm_part_of_the_sample_gets_a_warning() {
    let rng = &mut Stream::new(0, 0);
    let shocks =
        normals((200, 3), rng) * Array2::from_shape_fn((200, 1), |(t, _)| if t < 100 { 3.0 } else { 1.0 });
    let (data, mut outside) =
        (run(&slopes(), &impact(), &shocks), &shocks.column(0) + &normals((200, 1), rng).column(0));
    for is_cut in [false, true] {
        let model =
            ProxyVar::builder(&data, Instrument::new("one", series(outside.clone()), "a")).build().unwrap();
        let warnings = model.sample(&one_chain(20, 50)).unwrap().identified().unwrap().warnings().concat();
        assert_eq!(warnings.contains("cut the sample"), is_cut, "{warnings}");
        outside.slice_mut(s![..100]).fill(f64::NAN);
    }
}

#[test]
fn structural_models() {
    let data = lettered(normals((30, 2), &mut Stream::new(0, 0)));
    assert_error(full_svar(&data).build(), &["not identified", "let the variances change"]);
    assert_error(full_svar(&data).metropolis().build_with_volatility(1.0), &["Gibbs"]);
    assert_error(full_svar(&data).prior(VarPrior::flat()).build_with_volatility(1.0), &["proper"]);
    assert_error(full_svar(&data).build_with_volatility(0.0), &["from 0.001 to 10"]);
    assert_error(
        Svar::builder(&data).equation("one", ["a"]).equation("two", ["a"]).build_with_volatility(1.0),
        &["cannot be solved"],
    );
    assert_error(full_switching(&data).regimes(Regimes::markov(1)).build(), &["not identified"]);
    assert_error(full_switching(&data).regimes(Regimes::ladder(3)).build(), &["treats all alike"]);
    let other = SwitchingVar::builder(&data).build().unwrap().sample(&one_chain(0, 2)).unwrap();
    assert_error(other.heteroskedasticity(), &["only the variances switch"]);

    assert_error(market(&data, 1.0).equation("third", |_| vec![1.0; 2]).build(), &["3 equations for 2"]);
    assert_error(
        market(&data, 1.0).impact_within("demand", "b", -2.0..=0.0).build(),
        &["none of 2000 draws"],
    );
    let first = || {
        ParametricSvar::builder(&data)
            .parameter("p", Prior::normal(0.0, 1.0).unwrap())
            .equation("one", |p| vec![1.0, p[0]])
    };
    assert_error(first().equation("two", |p| vec![2.0, 2.0 * p[0]]).build(), &["solvable"]);
    assert_error(first().equation("two", |_| vec![1.0]).build(), &["coefficients of a structural equation"]);
}

#[test]
fn analyses() {
    let (shocks, calm) =
        (us_posterior(5).identify(&Recursive).unwrap(), || Counterfactual::new().without("infl"));
    for (counterfactual, words) in [
        (Counterfactual::new(), "at least 1"),
        (calm().from("2020Q1"), "to 2007Q4"),
        (calm().from("2000Q1").to("1999Q1"), "in order"),
        (calm().without("oil"), "no shock \"oil\""),
        (calm().holding("infl", &[1.0], "infl"), "used twice"),
        (calm().holding("unemp", &[1.0, 2.0], "unemp").from("2007Q1"), "4 periods"),
        (calm().holding("unemp", &[1.0], "tbilrate"), "move each of those on impact"),
    ] {
        assert_error(shocks.counterfactual(&counterfactual), &[words]);
    }
    assert_error(shocks.local_projections(180, ProjectionPrior::Var), &["horizon 179 leaves 11"]);
}

//! Bounds, and splitting against closed forms and rejection.

use std::f64::consts::{FRAC_PI_4, PI};

use macrobayes_distributions::functions::ln_gamma;
use macrobayes_models::var::{Identified, LargestShare, Redraw, ReducedForm, Restrictions, VarPosterior};
use ndarray::{ArrayView1, array};

use super::*;

/// A VAR of independent standard normal series, in which a shock's impact is a column of the rotation.
fn white(variables: usize, draws: usize) -> VarPosterior {
    let form =
        ReducedForm::new(1, Array2::zeros((variables + 1, variables)), Array2::eye(variables)).unwrap();
    VarPosterior::known(lettered(normals((5, variables), &mut Stream::new(0, 0))), form)
        .unwrap()
        .with_analysis_draws(draws)
}

/// The acceptance rate and the effective sample size.
fn figures(shocks: &Identified) -> (f64, f64) {
    println!("{:?} {:?}", shocks.diagnostics(), shocks.warnings());
    (shocks.diagnostics()[0].1, shocks.diagnostics()[1].1)
}

#[track_caller]
fn assert_mean(draws: ArrayView1<'_, f64>, expected: f64, size: f64) {
    let (mean, error) = (draws.mean().unwrap(), draws.std(1.0) / size.sqrt());
    assert!((mean - expected).abs() < 4.5 * error, "{mean} ({error}) for {expected}");
}

#[test]
fn bounds_hold_in_every_draw_and_are_reached() {
    let bounds = Restrictions::new()
        .response_within("policy", "tbilrate", 0..=1, 0.2..=0.5)
        .ratio_within("policy", ["unemp", "tbilrate"], 0..=0, f64::NEG_INFINITY..=0.1)
        .share_within("policy", "infl", 4..=8, 0.1..=0.3);
    for scheme in [bounds.clone(), bounds.splitting()] {
        let shocks = us_posterior(500).with_analysis_draws(500).identify(&scheme).unwrap();
        let (found, shares) =
            (shocks.impulse_responses(2).unwrap(), shocks.variance_decomposition(8).unwrap());
        let ratios = &found.draws().slice(s![.., 0, 1, 0]) / &found.draws().slice(s![.., 0, 2, 0]);
        let range = |values: ndarray::ArrayViewD<'_, f64>| {
            values.fold([f64::MAX, f64::MIN], |[low, high], &x| [low.min(x), high.max(x)])
        };
        for ([low, high], [lower, upper]) in [
            (range(found.draws().slice(s![.., .., 2, 0]).into_dyn()), [0.2, 0.5]),
            (range(shares.draws().slice(s![.., 3.., 0, 0]).into_dyn()), [0.1, 0.3]),
            ([0.0, range(ratios.view().into_dyn())[1]], [0.0, 0.1]),
        ] {
            assert!(
                (lower..lower + 0.02).contains(&low) && (upper - 0.02..upper).contains(&high),
                "{low} to {high}"
            );
        }
    }
}

/// 21 independent errors all rise with a chance of one in 2^20, counting a column or its negative.
#[test]
fn signs_that_hold_for_one_rotation_in_a_million() {
    let var = white(21, 400);
    let signs =
        ('a'..='u').fold(Restrictions::new(), |all, name| all.positive("up", &name.to_string(), 0..=0));
    let shocks = var.identify(&signs).unwrap();
    let (rate, size) = figures(&shocks);
    assert!(
        (rate * 2f64.powi(20)).ln().abs() < 0.6 && size > 40.0 && shocks.impacts().iter().all(|&x| x > 0.0)
    );
    let mean = (ln_gamma(10.5) - ln_gamma(11.0)).exp() / PI.sqrt();
    shocks.impacts().lanes(Axis(0)).into_iter().for_each(|own| assert_mean(own, mean, size));
    assert_mean(shocks.impacts().mean_axis(Axis(1)).unwrap().column(0), mean, size);
    assert!(var.identify(&signs.tries(1000)).unwrap_err().to_string().contains("hardly ever"));
}

/// On a sphere the height is uniform, and so is the angle around it. The set has two parts, which are as likely.
#[test]
fn bounds_that_hold_for_one_rotation_in_a_million() {
    let widest = (FRAC_PI_4 + 1e-3 * PI).tan();
    let bounds = Restrictions::new().response_within("one", "a", 0..=0, 0.5..=0.501).ratio_within(
        "one",
        ["b", "c"],
        0..=0,
        1.0..=widest,
    );
    for (redraw, draws) in [(Redraw::Both, 2000), (Redraw::Rotation, 200)] {
        let shocks = white(3, draws).identify(&bounds.clone().redraw(redraw).splitting()).unwrap();
        let ((rate, size), impacts) = (figures(&shocks), shocks.impacts().index_axis_move(Axis(2), 0));
        assert!((rate * 1e6).ln().abs() < 0.5 && size > 100.0);
        let angles = (&impacts.column(1) / &impacts.column(2)).mapv(f64::atan);
        for uniform in [(&impacts.column(0) - 0.5) * 1e3, (angles - FRAC_PI_4) * 1e3 / PI] {
            assert_mean(uniform.view(), 0.5, size);
            assert_mean(uniform.pow2().view(), 1.0 / 3.0, size);
        }
        assert_mean(impacts.column(1).signum().view(), 0.0, size);
    }
}

/// The largest gap between two samples in the share of a response below a quartile of the first, in standard errors.
fn largest_gap(first: &Identified, second: &Identified) -> f64 {
    let error = 0.5 * (figures(first).1.recip() + figures(second).1.recip()).sqrt();
    let [first, second] = [first, second].map(|shocks| shocks.impulse_responses(6).unwrap());
    let quartiles = first.quantiles(&[0.25, 0.5, 0.75]).unwrap();
    let gap = |((h, i, j, k), &quartile): ((usize, usize, usize, usize), &f64)| {
        let below = second.draws().slice(s![.., h, i, j]).mapv(|x| f64::from(x < quartile)).mean().unwrap();
        if quartile.abs() < 1e-10 { 0.0 } else { (below - 0.25 * (k + 1) as f64).abs() / error }
    };
    quartiles.indexed_iter().map(gap).fold(0.0, f64::max)
}

/// A short sample makes the reduced forms differ in their chances, so that the two kinds of redraw do too.
#[test]
fn splitting_agrees_with_rejection() {
    let model = Bvar::builder(us().between("1975Q1", "1982Q4").unwrap())
        .lags(1)
        .prior(VarPrior::flat())
        .build()
        .unwrap();
    let posterior = model.sample(&one_chain(0, 4000)).unwrap();
    let signs = Restrictions::new().positive("policy", "tbilrate", 0..=3).negative("policy", "infl", 0..=3);
    let two = signs.clone().positive("demand", "infl", 0..=1).positive("demand", "tbilrate", 0..=1);
    let narrative = two
        .clone()
        .positive_shock("policy", "1980Q4")
        .largest_contribution("policy", "tbilrate", "1980Q3", "1980Q4");
    let bounded = two.clone().ratio_within("demand", ["unemp", "infl"], 0..=0, -0.1..=0.0);
    let apart = signs.clone().redraw(Redraw::Rotation);
    let found = |scheme: Restrictions| posterior.with_analysis_draws(800).identify(&scheme).unwrap();
    for scheme in [bounded, two.zero("demand", "unemp", 1..=1), narrative, apart.clone()] {
        let [rejection, splitting] = [scheme.clone().tries(20_000), scheme.clone().splitting()].map(found);
        let gap = largest_gap(&rejection, &splitting);
        println!("gap {gap:.1}");
        assert!(gap < 4.5, "{gap}: {scheme:?}");
    }
    let control = largest_gap(&found(apart), &found(signs.splitting()));
    assert!(control > 4.5, "{control}");
}

/// `a` follows `b` with a lag, so the news of it is the error of `b`.
#[test]
fn the_largest_share_without_impact_and_of_a_level() {
    let form = ReducedForm::new(
        1,
        array![[0.0, 0.0, 0.0], [1.0, 0.9, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]],
        Array2::eye(3),
    )
    .unwrap();
    let var = VarPosterior::known(lettered(normals((5, 3), &mut Stream::new(0, 0))), form).unwrap();
    let news = var.identify(&LargestShare::new("news", "a", 1..=2).without_impact()).unwrap();
    macrobayes_testing::assert_close(
        &news.impacts().slice(s![0, .., 0]),
        &array![0.0, 1.0, 0.0],
        1e-10,
        "news",
    );
    assert!((news.diagnostics()[0].1 - 0.25).abs() < 1e-12 && news.warnings().is_empty());
    // Two periods ahead, the two errors explain as much.
    assert!(
        var.identify(&LargestShare::new("main", "a", 2..=2)).unwrap().warnings()[0]
            .contains("nearly as much")
    );

    let posterior = us_posterior(1);
    let level = posterior.identify(&LargestShare::new("main", "infl", 4..=12).cumulated()).unwrap();
    let share = |shocks: &Identified| -> ndarray::Array1<f64> {
        shocks
            .cumulated_variance_decomposition(12, &["infl"])
            .unwrap()
            .draws()
            .slice(s![.., 3.., 0, 0])
            .mean_axis(Axis(1))
            .unwrap()
    };
    let others = share(&posterior.identify(&Restrictions::new().unrestricted("any")).unwrap());
    let (own, best) = (share(&level)[0], others.fold(0.0, |top: f64, &x| top.max(x)));
    assert!(
        (own - level.diagnostics()[0].1).abs() < 1e-10 && (best..best + 0.01).contains(&own),
        "{own}, {best}"
    );
}

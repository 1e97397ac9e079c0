use macrobayes::models::var::Identified;
use macrobayes::ndarray::{Array1, s};
use macrobayes::prelude::*;

use crate::{gamma_with_mode, read};

fn flat(data: &Dataset, lags: usize) -> macrobayes::models::var::BvarPosterior {
    Bvar::builder(data).lags(lags).prior(VarPrior::flat()).build().unwrap().sample(&Sampler::new()).unwrap()
}

/// The 16%, 50% and 84% quantiles of a response.
fn fan(
    responses: &macrobayes::models::analysis::ImpulseResponses,
    variable: &str,
    shock: &str,
) -> [Array1<f64>; 3] {
    let quantiles = responses.of(variable, shock).unwrap().quantiles(&[0.16, 0.5, 0.84]).unwrap();
    [0, 1, 2].map(|k| quantiles.column(k).to_owned())
}

fn median_share(shocks: &Identified, variable: &str, shock: &str, horizon: usize) -> f64 {
    shocks.variance_decomposition(horizon).unwrap().of(variable, shock).unwrap().median()[horizon - 1]
}

/// Their package takes residual standard deviations for variances, and its levels from rows 6 to 10.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_hyperparameter_mode_of_kuschnig_and_vashold() {
    let mut values = read("kuschnig_vashold_2021.csv").values().to_owned();
    values.slice_mut(s![.., ..5]).mapv_inplace(f64::ln);
    let psi = [0.00775170312f64, 0.00604385942, 0.03827707084, 0.00627023024, 0.00238076269, 0.82492099538];
    let levels = values.slice(s![5..10, ..]).mean_axis(macrobayes::ndarray::Axis(0)).unwrap();
    let prior = Minnesota::default()
        .scales(&psi.map(f64::sqrt))
        .levels(&levels.to_vec())
        .hyperprior(Hyperparameter::Tightness, gamma_with_mode(0.2, 0.4))
        .hyperprior(Hyperparameter::SumOfCoefficients, gamma_with_mode(1.0, 1.0))
        .hyperprior(Hyperparameter::CoPersistence, gamma_with_mode(1.0, 1.0));
    let model = Bvar::builder(values).lags(5).prior(prior).build().unwrap();
    let mode = model.mode().unwrap();
    println!("{:?} {}", mode.point(), mode.log_density());
    assert!(
        mode.point()
            .iter()
            .zip([1.51378, 0.12618, 0.47674])
            .all(|(found, published)| (found - published).abs() < 2e-4)
    );
    assert!((mode.log_density() - 3637.405).abs() < 2e-3);
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn gertler_and_karadis_var_and_instrument() {
    let all = read("gertler_karadi_2015.csv");
    let data = all.select(["logcpi", "logip", "gs1", "ebp"]).unwrap();
    let fit = Bvar::builder(&data).lags(12).least_squares().unwrap();
    let estimate = fit.estimate();
    let found =
        [estimate.coefficients()[[48, 2]], estimate.coefficients()[[2, 2]], estimate.largest_root().unwrap()];
    println!("{found:?}");
    assert!(
        found.iter().zip([4.2110, 1.3048, 0.9974]).all(|(found, published)| (found - published).abs() < 5e-5)
    );

    // A tightening raises the excess bond premium at once, and lowers production within two years.
    let instrument = Instrument::new("policy", all.series("ff4_tc").unwrap(), "gs1");
    let shocks = flat(&data, 12).identify(&instrument).unwrap();
    let responses = shocks.impulse_responses(49).unwrap();
    println!("{:?}", fit.identify(&instrument).unwrap().diagnostics());
    assert!(shocks.warnings().is_empty());
    assert!(fan(&responses, "ebp", "policy")[0][0] > 0.0 && fan(&responses, "logip", "policy")[2][24] < 0.0);
}

/// Output may go either way, prices fall slowly, and policy explains little of output.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn uhligs_agnostic_finding() {
    let data = read("uhlig_2005.csv");
    let model = Bvar::builder(&data).lags(12).without_constant().prior(VarPrior::flat()).build().unwrap();
    let signs =
        ["yd", "p", "rnb"].iter().fold(Restrictions::new(), |all, name| all.negative("policy", name, 0..=5));
    let shocks =
        model.sample(&Sampler::new()).unwrap().identify(&signs.positive("policy", "i", 0..=5)).unwrap();
    let responses = shocks.impulse_responses(61).unwrap();
    let ([low, _, high], prices) = (fan(&responses, "y", "policy"), fan(&responses, "yd", "policy"));
    let share = median_share(&shocks, "y", "policy", 60);
    println!("output after five years {:.2} to {:.2}; share {share:.3}", low[60], high[60]);
    assert!((12..=60).all(|h| low[h] < 0.0 && high[h] > 0.0));
    // After the first half year the band is about 0.2% either way.
    assert!((6..=60).all(|h| low[h] > -0.3 && high[h] < 0.3) && share < 0.15);
    assert!(prices[2][60] < 0.0 && prices[1][60] < 3.0 * prices[1][0]);
}

/// Demand has a hump-shaped effect on output that is gone after some years, mirrored in
/// unemployment, and explains most of output at short horizons. Supply builds up and stays.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn blanchard_and_quahs_supply_and_demand() {
    let shocks = flat(&read("blanchard_quah_1989.csv"), 8)
        .identify(&LongRun)
        .unwrap()
        .named(["supply", "demand"])
        .unwrap();
    let responses = shocks.impulse_responses(41).unwrap().cumulated(["y"]).unwrap();
    // Our second shock raises unemployment: it is a fall in demand.
    let [output, jobless, supply] =
        [("y", "demand"), ("u", "demand"), ("y", "supply")].map(|(y, e)| fan(&responses, y, e)[1].clone());
    let peak = |path: &Array1<f64>| (0..41).max_by(|&a, &b| path[a].abs().total_cmp(&path[b].abs())).unwrap();
    println!("peaks at {}, {} and {}", peak(&output), peak(&jobless), peak(&supply));
    assert!(
        (2..=4).contains(&peak(&output))
            && (2..=4).contains(&peak(&jobless))
            && (6..=10).contains(&peak(&supply))
    );
    assert!(output[2] < -0.8 && jobless[3] > 0.3 && output[24].abs() < 0.15 && supply[40] > 0.3);
    assert!(median_share(&shocks, "y", "demand", 1) > 0.8);
}

/// Supply disruptions do little to the price of oil, aggregate demand raises it with a delay and
/// for long, and oil-specific demand raises it at once.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn kilians_oil_price_shocks() {
    let shocks = flat(&read("kilian_2009.csv"), 24)
        .identify(&Recursive)
        .unwrap()
        .named(["supply", "aggregate", "specific"])
        .unwrap();
    let responses = shocks.impulse_responses(16).unwrap();
    let [supply, aggregate, specific] =
        ["supply", "aggregate", "specific"].map(|shock| fan(&responses, "real_price_oil", shock));
    println!("{:.1}\n{:.1}\n{:.1}", supply[1], aggregate[1], specific[1]);
    assert!(
        supply[1].iter().all(|x| x.abs() < 2.0)
            && median_share(&shocks, "real_price_oil", "supply", 15) < 0.05
    );
    assert!(aggregate[1][12] > 4.0 * aggregate[1][0].abs() && aggregate[0][12] > 0.0);
    assert!(specific[0][0] > 5.0 && specific[1][2] > specific[1][15] && specific[0][15] > 0.0);
}

/// Signs alone allow oil production to jump with the price within a month. With their bound on that elasticity,
/// supply shocks explain little of the price.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn kilian_and_murphys_bound_on_the_supply_elasticity() {
    let (posterior, mut signs) = (flat(&read("kilian_2009.csv"), 24), Restrictions::new());
    let [production, activity, price] = ["d_production", "real_economic_activity", "real_price_oil"];
    for (shock, rises) in
        [("supply", [false, false]), ("aggregate", [true, true]), ("specific", [true, false])]
    {
        signs = signs.positive(shock, price, 0..=0);
        for (variable, rises) in [production, activity].into_iter().zip(rises) {
            signs = if rises {
                signs.positive(shock, variable, 0..=0)
            } else {
                signs.negative(shock, variable, 0..=0)
            };
        }
    }
    // The file has the growth of production at an annual rate.
    let bound =
        |all: Restrictions, shock| all.ratio_within(shock, [production, price], 0..=0, 0.0..=12.0 * 0.0258);
    let bounded = ["aggregate", "specific"].into_iter().fold(signs.clone(), bound);
    let [alone, rejection, splitting] =
        [signs, bounded.clone().tries(100_000), bounded.splitting()].map(|scheme| {
            let shocks = posterior.identify(&scheme).unwrap();
            let shares = [1, 12].map(|horizon| median_share(&shocks, price, "supply", horizon));
            println!("shares of supply {shares:.3?}; {:?} {:?}", shocks.diagnostics(), shocks.warnings());
            shares
        });
    for i in 0..2 {
        assert!(
            rejection[i] < 0.5 * alone[i]
                && rejection[i] < 0.1
                && (splitting[i] - rejection[i]).abs() < 0.015
        );
    }
}

/// Their instrument begins in 1990, after the large shocks of the early 1980s.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn gertler_and_karadis_instrument_inside_the_likelihood() {
    let all = read("gertler_karadi_2015.csv");
    let instrument = Instrument::new("policy", all.series("ff4_tc").unwrap(), "gs1");
    let from = |first: &str| {
        all.select(["logcpi", "logip", "gs1", "ebp"]).unwrap().between(first, "2012M06").unwrap()
    };
    let inside = |data: Dataset| {
        let model =
            ProxyVar::builder(data, instrument.clone()).lags(12).prior(VarPrior::flat()).build().unwrap();
        model.sample(&Sampler::new().draws(500).warm_up(200)).unwrap().identified().unwrap()
    };
    assert!(inside(from("1979M07")).warnings().concat().contains("cut the sample"));
    let both = [inside(from("1989M01")), flat(&from("1989M01"), 12).identify(&instrument).unwrap()];
    for variable in ["gs1", "ebp"] {
        let [inside, outside] = both
            .each_ref()
            .map(|shocks| fan(&shocks.impulse_responses(1).unwrap(), variable, "policy").map(|edge| edge[0]));
        println!("{variable}: {inside:.3?} and {outside:.3?}");
        assert!((inside[1] - outside[1]).abs() < 0.25 * (outside[2] - outside[0]));
    }
}

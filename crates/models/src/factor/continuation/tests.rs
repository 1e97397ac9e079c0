//! Nowcasts and news at fixed parameters, against statsmodels' `DynamicFactorMQ`.

use macrobayes_data::{Dataset, Frequency};
use macrobayes_mcmc::Draws;
use macrobayes_testing::{assert_close, items, matrix, reference, vector};
use ndarray::{Array2, Array3, ArrayView2, Axis, s};

use crate::calendar::Aggregation;
use crate::capability::{AnalysisSettings, NewData};
use crate::dense::gram;
use crate::factor::{FactorModel, FactorPosterior, Normalisation};
use crate::forecasting::NewsSource;
use crate::paths::Kept;
use crate::var::ReducedForm;

/// The weights of the reference's quarterly series are three times ours.
const QUARTERLY: f64 = 3.0;

#[test]
fn nowcasts_and_news_equal_those_of_statsmodels() {
    let file = reference("forecasts/factor_news");
    let names = Vec::from_iter(items(&file["names"]).iter().map(|name| name.as_str().unwrap().to_owned()));
    let [old, new] = ["old", "new"]
        .map(|key| Dataset::new(&names, "2000M01".parse().unwrap(), matrix(&file[key])).unwrap());
    for (name, case) in file["cases"].as_object().unwrap() {
        let builder = FactorModel::builder(&old).lags(2).unscaled().aggregate(
            "gdp",
            Frequency::Quarterly,
            Aggregation::Growth,
        );
        let model = match &**name {
            "var" => builder.factors(2).normalisation(Normalisation::NamedFactors),
            _ => builder.group("g", ["c", "d", "e", "gdp"]),
        };
        let model = model.build().unwrap();
        let (plan, mut state, blocks) = (&model.plan, vec![0.0; model.layout.width], items(&case["blocks"]));
        for (e, loadings) in matrix(&case["loadings"]).rows().into_iter().enumerate() {
            let (law, unit) = (&model.laws[e], if e == 5 { QUARTERLY } else { 1.0 });
            (0..2)
                .filter_map(|j| Some((j, plan.equations[e].free_place(j)?)))
                .for_each(|(j, at)| state[at] = unit * loadings[j]);
            state[law.coefficients_at.start] = vector(&file["persistence"])[e];
            state[law.variance_at.start] = (unit * vector(&file["sd"])[e]).powi(2);
        }
        match &plan.var {
            Some(var) => {
                let (lags, root) = (matrix(&blocks[0]["lags"]).t().to_owned(), matrix(&blocks[0]["root"]));
                var.store(
                    &ReducedForm::of(2, (lags.as_standard_layout().into_owned(), gram(&root.t()))),
                    &mut state,
                );
            }
            None => model.laws[6..].iter().zip(blocks.iter().rev()).for_each(|(law, block)| {
                state[law.coefficients_at.clone()].copy_from_slice(&vector(&block["lags"][0]).to_vec());
            }),
        }
        let (draws, width) = (Draws::new(Vec::new(), Array3::zeros((1, 1, 0))).unwrap(), state.len());
        let posterior = FactorPosterior::new(model, draws, Kept::new(state, width));
        let settings =
            AnalysisSettings { forecast_horizon: 4, forecast_draws: Some(1), ..Default::default() };
        let news = posterior.news(&[], std::slice::from_ref(&new), &settings).unwrap();
        assert_eq!((news.periods()[0].to_string(), &*news.names()[6]), ("2009M10".into(), "nowcast_gdp"));

        let check = |ours: ArrayView2<'_, f64>, theirs: Array2<f64>, what: &str| {
            assert_close(
                &ours.slice(s![.., ..5]),
                &theirs.slice(s![.., ..5]),
                1e-6,
                &format!("{name}, {what}"),
            );
            assert_close(
                &ours.slice(s![2..;3, 6]),
                &theirs.slice(s![2..;3, 5]),
                1e-6,
                &format!("{name}, {what}, GDP"),
            );
        };
        check(news.before(), matrix(&case["before"]), "before");
        check(news.after(), matrix(&case["after"]), "after");
        let (releases, revisions) = news.parts().split_at(items(&case["releases"]).len());
        for (ours, theirs) in releases.iter().zip(items(&case["releases"])) {
            assert!(
                matches!(ours.source(), NewsSource::Release { series, .. } if *series == theirs["series"])
            );
            check(ours.impact(), matrix(&theirs["impact"]), &ours.source().to_string());
        }
        assert_eq!((releases[1].source().to_string(), revisions.len()), ("gdp, 2009Q3".into(), 3));
        for ours in revisions {
            let NewsSource::Revision { series } = ours.source() else { panic!("{ours:?}") };
            check(ours.impact(), matrix(&case["revisions"][series]), &ours.source().to_string());
        }

        let settings = AnalysisSettings { forecast_draws: Some(4000), ..settings };
        let nowcast = posterior.nowcast_from(std::slice::from_ref(&new), "gdp", &settings).unwrap();
        let (draws, sds) = (nowcast.draws().index_axis_move(Axis(2), 0), vector(&case["gdp_sd"]));
        let gaps = (draws.mean_axis(Axis(0)).unwrap() - matrix(&case["after"]).slice(s![2..;3, 5])) / &sds;
        assert!(
            gaps.iter().chain(&(draws.std_axis(Axis(0), 1.0) / &sds - 1.0)).all(|gap| gap.abs() < 0.07),
            "{name}: {gaps}"
        );
    }
}

//! Figures and tables of a forecast evaluation.

use macrobayes_distributions::functions::beta_cdf;
use macrobayes_models::evaluation::{Evaluation, ForecastLoss, ForecastTests, Scores, TestStatistic};

use crate::figure::{BLUE, Figure, GREY, LIGHT_BLUE, Layer, MID_BLUE, Panel, Scale, Style, palette};
use crate::{Plot, Report, Section, Table, Tabulate};

/// A report draws no more variables than fill about this many panels.
const MOST_PANELS: usize = 240;

/// The figures of an [`Evaluation`]. Its [`Plot`] is the first.
pub trait PlotEvaluation {
    /// A histogram of the probability integral transforms, for each variable, horizon and model.
    /// It is flat for a calibrated forecast, and U-shaped for one that is too sure.
    ///
    /// The dashed lines hold each bar with 90% probability if the transforms are uniform and
    /// independent. Beyond one period ahead they are not independent, and bars stray further.
    fn plot_pits(&self) -> Figure;

    /// Each model's log scores summed over time, less those of the benchmark if there are others.
    fn plot_log_scores(&self) -> Figure;
}

/// The least count of successes that is not exceeded with this probability.
fn binomial_quantile(trials: usize, chance: f64, probability: f64) -> usize {
    (0..trials)
        .find(|&k| beta_cdf((trials - k) as f64, (k + 1) as f64, 1.0 - chance) >= probability)
        .unwrap_or(trials)
}

fn histogram(scores: &Scores) -> Panel {
    let pits = Vec::from_iter(scores.forecasts().iter().map(|one| one.pit).filter(|pit| !pit.is_nan()));
    let (bins, count) = (if pits.len() < 100 { 5 } else { 10 }, pits.len().max(1));
    let (mut counts, width) = (vec![0; bins], (bins as f64).recip());
    pits.iter().for_each(|pit| counts[((pit * bins as f64) as usize).min(bins - 1)] += 1);
    let height = |found: usize| found as f64 / (count as f64 * width);
    let tops = counts
        .iter()
        .enumerate()
        .flat_map(|(k, &found)| [k, k + 1].map(|edge| (edge as f64 * width, height(found))));
    let outline = Vec::from_iter([(0.0, 0.0)].into_iter().chain(tops).chain([(1.0, 0.0)]));
    let level = |label: &str, style, colour, y: f64| Layer::new(label, style, colour, [(0.0, y), (1.0, y)]);
    let edges = [0.05, 0.95]
        .map(|p| level("90% if uniform", Style::Dashed, GREY, height(binomial_quantile(count, width, p))));
    let bars = [
        Layer::new("", Style::Area, LIGHT_BLUE, outline.clone()),
        level("", Style::Thin, MID_BLUE, 1.0),
        Layer::new("", Style::Line, BLUE, outline),
    ];
    Panel {
        title: format!("{}, {} ahead: {}", scores.variable(), scores.horizon(), scores.model()),
        scale: Scale::Numbers,
        shows_zero: true,
        layers: bars.into_iter().chain(edges).collect(),
    }
}

fn pits(scores: &[Scores], models: usize) -> Figure {
    let panels =
        scores.iter().filter(|scores| !scores.log_score().is_nan()).map(histogram).collect::<Vec<_>>();
    let (is_whole, figure) =
        (panels.len() == scores.len(), Figure::new("Probability integral transforms", "", panels));
    if is_whole && (2..=5).contains(&models) { figure.columns(models) } else { figure }
}

fn log_scores(scores: &[Scores], models: usize) -> Figure {
    let is_relative = models > 1 && scores.iter().step_by(models).all(|base| !base.log_score().is_nan());
    let panel = |group: &[Scores]| {
        let (base, horizon) = (group[0].forecasts(), group[0].horizon());
        let line = |(m, scores): (usize, &Scores)| {
            let points = scores.forecasts().iter().zip(base).scan(0.0, |sum, (one, base)| {
                *sum += one.log_score - if is_relative { base.log_score } else { 0.0 };
                Some((one.origin.offset(horizon as i64).position(), *sum))
            });
            let start = (base[0].origin.offset(horizon as i64 - 1).position(), 0.0);
            Layer::new(scores.model(), Style::Line, palette(m), [start].into_iter().chain(points))
        };
        let shown = group
            .iter()
            .enumerate()
            .skip(is_relative.into())
            .filter(|(_, scores)| scores.log_score().is_finite());
        let (title, layers) =
            (format!("{}, {horizon} ahead", group[0].variable()), Vec::from_iter(shown.map(line)));
        (!layers.is_empty()).then(|| Panel {
            title,
            scale: Scale::Dates(base[0].origin),
            shows_zero: true,
            layers,
        })
    };
    let title = match is_relative {
        true => format!("Cumulative log score, less that of {}", scores[0].model()),
        false => "Cumulative log score".into(),
    };
    Figure::new(&title, "", scores.chunks(models).filter_map(panel).collect())
}

impl PlotEvaluation for Evaluation {
    fn plot_pits(&self) -> Figure {
        pits(self.scores(), self.models().len())
    }

    fn plot_log_scores(&self) -> Figure {
        log_scores(self.scores(), self.models().len())
    }
}

impl Plot for Evaluation {
    fn plot(&self) -> Figure {
        self.plot_pits()
    }
}

fn labels(scores: &Scores, last: impl ToString) -> Vec<String> {
    vec![scores.variable().into(), scores.horizon().to_string(), scores.model().into(), last.to_string()]
}

/// The averages, each also as a ratio to the benchmark's or a gain over it.
impl Tabulate for Evaluation {
    fn table(&self) -> Table {
        let rows = self.scores().chunks(self.models().len()).flat_map(|group| {
            group.iter().map(|own| {
                let (base, [narrow, wide]) =
                    (&group[0], [0.68, 0.9].map(|p| own.coverage(p).expect("a probability")));
                let (rmse, log_score, crps) = (own.rmse(), own.log_score(), own.crps());
                let numbers = [
                    rmse,
                    rmse / base.rmse(),
                    log_score,
                    log_score - base.log_score(),
                    crps,
                    crps / base.crps(),
                    narrow,
                    wide,
                ];
                (labels(own, own.forecasts().len()), numbers.into())
            })
        });
        let header = "variable horizon model forecasts rmse rmse_ratio log_score log_score_gain crps crps_ratio cover68 cover90";
        Table::new(header.split(' '), rows)
    }
}

/// A row for each forecast.
impl Tabulate for [Scores] {
    fn table(&self) -> Table {
        let rows = self.iter().flat_map(|scores| {
            scores.forecasts().iter().map(move |one| {
                (
                    labels(scores, one.origin),
                    vec![one.outcome, one.mean, one.median, one.log_score, one.crps, one.pit],
                )
            })
        });
        Table::new("variable horizon model origin outcome mean median log_score crps pit".split(' '), rows)
    }
}

/// A row for each model, with NaN for a test that cannot be made.
impl Tabulate for ForecastTests {
    fn table(&self) -> Table {
        let rows = self.rows().iter().map(|row| {
            let p_value = |test: Option<TestStatistic>| test.map(|test| test.p_value);
            let numbers = [
                row.diebold_mariano.map(|test| test.value),
                p_value(row.diebold_mariano),
                p_value(row.giacomini_white),
                row.confidence_set,
                p_value(row.calibration),
            ];
            let labels = vec![row.variable.clone(), row.horizon.to_string(), row.model.clone()];
            (labels, numbers.map(|number| number.unwrap_or(f64::NAN)).into())
        });
        Table::new("variable horizon model dm dm_p gw_p confidence_set_p calibration_p".split(' '), rows)
    }
}

fn tests_section(evaluation: &Evaluation, (id, title, loss): (&str, &str, ForecastLoss)) -> Section {
    let tests = evaluation.tests(loss);
    let key = "dm is the Diebold-Mariano statistic, which is negative if the model beats the benchmark, and gw the test \
               of Giacomini and White. The 90% model confidence set holds the models with a p-value of 0.1 or more. \
               A small calibration_p rejects that the probability integral transforms are uniform.";
    let notes = tests.warnings().iter().map(|warning| format!("Note: {warning}."));
    notes.fold(Section::new(id, title).text(key), Section::text).table(tests.table())
}

impl Report {
    /// Adds the windows, the warnings, the scores, their tests and their figures.
    pub fn add_evaluation(&mut self, evaluation: &Evaluation) {
        let (origins, models, all) = (evaluation.origins(), evaluation.models(), evaluation.scores());
        let kind = evaluation
            .rolling()
            .map_or("expanding".into(), |length| format!("rolling over {length} periods"));
        self.fact(
            "Windows",
            format!(
                "{}, {kind}, ending from {} to {}",
                origins.len(),
                origins[0],
                origins[origins.len() - 1]
            ),
        );
        self.fact("Models", models.join(", "));
        self.fact("Benchmark", &models[0]);
        evaluation.warnings().iter().for_each(|warning| self.warn(warning));
        let key = "A ratio below 1, or a gain above 0, beats the benchmark. cover68 and cover90 are the shares of \
                   outcomes inside the 68% and 90% bands.";
        self.add(Section::new("scores", "Scores").text(key).table(evaluation.table()));
        for tests in [
            ("tests_squared_error", "Tests of the squared errors", ForecastLoss::SquaredError),
            ("tests_log_score", "Tests of the log scores", ForecastLoss::LogScore),
            ("tests_crps", "Tests of the CRPS", ForecastLoss::Crps),
        ] {
            self.add(tests_section(evaluation, tests));
        }
        let per_variable = models.len() * evaluation.horizons().len();
        let shown = &all[..all.len().min((MOST_PANELS / per_variable).max(1) * per_variable)];
        if shown.iter().any(|scores| scores.log_score().is_finite()) {
            let key = "A flat histogram is calibrated, a U is too sure, and a hump is too vague. The band takes the \
                       forecasts to be independent, which holds only one period ahead.";
            let cut = (shown.len() < all.len())
                .then(|| format!("The first {} variables are drawn.", shown.len() / per_variable));
            let section = cut.into_iter().fold(Section::new("pits", "Calibration").text(key), Section::text);
            self.add(section.figure(pits(shown, models.len())));
            self.add(
                Section::new("log_scores", "Log scores over time").figure(log_scores(shown, models.len())),
            );
        }
    }
}

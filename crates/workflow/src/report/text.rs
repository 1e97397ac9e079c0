use macrobayes_models::ModelError;
use ndarray::s;

use crate::ModelFile;
use crate::error::Result;

const HORIZONS: usize = 40;

/// The share of a number's own scale below which it is shown as zero.
const ROUNDING: f64 = 1e-12;

fn above(noise: f64, value: f64) -> f64 {
    if value.abs() < noise { 0.0 } else { value }
}

fn cell(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => "-".into(),
        0.0 => "0".into(),
        size if (1e-3..1e6).contains(&size) => format!("{value:.4}"),
        _ => format!("{value:.2e}"),
    }
}

pub(crate) fn table<R: ToString, C: ToString>(
    title: &str,
    rows: &[R],
    columns: &[C],
    value: impl Fn(usize, usize) -> f64,
) -> String {
    let labels: Vec<String> = rows.iter().map(R::to_string).collect();
    let headers: Vec<String> = columns.iter().map(C::to_string).collect();
    let margin = labels.iter().map(String::len).max().unwrap_or(0);
    let line = |label: &str, text: &dyn Fn(usize) -> String| {
        let cells =
            headers.iter().enumerate().map(|(j, header)| format!("  {:>1$}", text(j), header.len().max(10)));
        format!("{label:margin$}{}\n", cells.collect::<String>())
    };
    let body: String =
        labels.iter().enumerate().map(|(i, label)| line(label, &|j| cell(value(i, j)))).collect();
    format!("\n{title}\n{}{body}", line("", &|j| headers[j].clone()))
}

impl ModelFile {
    /// What `macrobayes solve` prints: the steady state, roots, moments, variance decompositions
    /// and responses, for the variables, filter and horizons that the file asks for.
    pub fn report(&self) -> Result<String> {
        let (options, solved) = (self.file.first().options(), self.solved()?);
        let (solution, variables) = (&solved.solution, solved.model.variables());
        let place = |name: &String| variables.iter().position(|known| known == name);
        let names = if options.shown.is_empty() { variables } else { &options.shown };
        let shown: Vec<usize> = names.iter().filter_map(place).collect();
        let (active, shocks): (Vec<usize>, Vec<&String>) = solved.active_shocks().into_iter().unzip();

        let at = match solved.at {
            "initial" => "initial values of the estimation",
            "mode_file" => "values in the mode file",
            calibration => calibration,
        };
        let units = if options.loglinear { ", in logarithms" } else { "" };
        let mut text = format!("First-order solution at the {at}{units}; {}.\n", solution.determinacy());
        let levels = self.levels(&solved);
        let moments = solution.moments(options.hp_filter)?;
        let noise = |i: usize| {
            ROUNDING * Some(moments.standard_deviations()[i]).filter(|sd| sd.is_finite()).unwrap_or(0.0)
        };
        text += &table("Steady state", variables, &["level"], |i, _| above(noise(i), levels[i]));
        let roots: Vec<_> =
            solution.determinacy().roots().iter().filter(|root| (1e-8..1e8).contains(&root.norm())).collect();
        text += &table(
            "Roots other than zero and infinity",
            &Vec::from_iter(1..=roots.len()),
            &["modulus", "real", "imaginary"],
            |i, j| above(ROUNDING, [roots[i].norm(), roots[i].re, roots[i].im][j]),
        );

        let of = options
            .hp_filter
            .map_or(String::new(), |lambda| format!(" of the Hodrick-Prescott cycle ({lambda})"));
        let columns = [moments.standard_deviations(), moments.autocorrelations()];
        text += &table(&format!("Moments{of}"), names, &["sd", "autocorrelation"], |i, j| {
            above([0.0, ROUNDING][j], columns[j][shown[i]])
        });
        text += &table(&format!("Correlations{of}"), names, names, |i, j| {
            above(ROUNDING, moments.correlations()[[shown[i], shown[j]]])
        });
        text += &table(&format!("Variance shares{of}"), names, &shocks, |i, j| {
            above(ROUNDING, moments.variance_shares()[[shown[i], active[j]]])
        });
        let room = |horizons: usize| match horizons * variables.len() * solved.model.shocks().len() {
            ..=50_000_000 => Ok(horizons),
            _ => Err(ModelError::Setting {
                setting: "number of horizons",
                requirement: "smaller for so large a model".into(),
            }),
        };
        if let Some(&longest) = options.conditional_variance_decomposition.iter().max() {
            let shares = solution.variance_decomposition(room(longest)?)?;
            for horizon in &options.conditional_variance_decomposition {
                let shares = shares.draws().slice_move(s![0, horizon - 1, .., ..]);
                let title = format!("Variance shares {horizon} period(s) ahead");
                text += &table(&title, names, &shocks, |i, j| above(ROUNDING, shares[[shown[i], active[j]]]));
            }
        }
        let horizons = Vec::from_iter(0..room(options.irf.unwrap_or(HORIZONS))?);
        if !horizons.is_empty() {
            let responses = solution.impulse_responses(horizons.len())?;
            // Rounding error is judged by a variable's own size.
            let noise = |i: usize| match moments.standard_deviations()[i] {
                0.0 => f64::INFINITY,
                _ => {
                    ROUNDING
                        * responses.draws().slice(s![0, .., i, ..]).fold(0.0, |top: f64, x| top.max(x.abs()))
                }
            };
            let noise = Vec::from_iter(shown.iter().map(|&i| noise(i)));
            let is_asked =
                |shock: &String| options.irf_shocks.is_empty() || options.irf_shocks.contains(shock);
            for (&j, shock) in active.iter().zip(&shocks).filter(|(_, shock)| is_asked(shock)) {
                let title = format!("Responses to one standard deviation of {shock}");
                text += &table(&title, &horizons, names, |h, i| {
                    above(noise[i], responses.draws()[[0, h, shown[i], j]])
                });
            }
        }
        match self.evaluation() {
            Ok(None) => {}
            Ok(Some(evaluation)) => {
                let points: Vec<_> = [&evaluation.initial].into_iter().chain(&evaluation.mode).collect();
                let rows = &["initial values", "mode file"][..points.len()];
                text +=
                    &table("Estimation", rows, &["log prior", "log likelihood", "log posterior"], |i, j| {
                        [
                            points[i].log_prior,
                            points[i].log_likelihood,
                            points[i].log_prior + points[i].log_likelihood,
                        ][j]
                    });
            }
            Err(error) => text += &format!("\nThe estimation cannot be evaluated: {error}\n"),
        }
        Ok(text)
    }
}

use std::fmt;
use std::sync::OnceLock;

use ndarray::{ArrayRef2, ArrayView2};

use crate::diagnostics::{Convergence, quantiles};
use crate::parallel::in_parallel;
use crate::{Draws, Tally};

/// Vehtari et al. (2021) ask for R-hat below 1.01 and 100 effective draws a chain.
const LARGEST_RHAT: f64 = 1.01;
const LEAST_ESS_A_CHAIN: f64 = 100.0;
const MOST_DIVERGENCES: f64 = 0.02;
const MOST_CUT_SHORT: f64 = 0.02;

/// Scalars that are copied out of the draws together, since they share lines of the cache.
const BLOCK: usize = 16;

/// The posterior of one scalar. A statistic is NaN if there are too few draws for it.
///
/// For [independent](Draws::are_independent) draws the effective sample sizes are their number, and
/// R-hat is 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParameterSummary {
    /// The scalar's name.
    pub name: String,
    /// The mean.
    pub mean: f64,
    /// The median.
    pub median: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The 5% and 95% quantiles.
    pub interval: (f64, f64),
    /// The Monte Carlo standard error of the mean.
    pub mcse: f64,
    /// The bulk effective sample size.
    pub ess_bulk: f64,
    /// The tail effective sample size.
    pub ess_tail: f64,
    /// The rank-normalised split R-hat.
    pub rhat: f64,
}

impl ParameterSummary {
    fn new(name: &str, draws: &ArrayRef2<f64>, are_independent: bool) -> Self {
        let count = draws.len() as f64;
        let mean = draws.sum() / count;
        let squares = draws.mapv(|x| (x - mean).powi(2)).sum();
        let sd = if draws.len() > 1 { (squares / (count - 1.0)).sqrt() } else { f64::NAN };
        let ends = quantiles(draws, &[0.05, 0.95, 0.5]).unwrap_or(vec![f64::NAN; 3]);
        let Convergence { ess_bulk, ess_tail, ess_mean, rhat } = if are_independent {
            Convergence::of_independent(count)
        } else {
            Convergence::of(draws, &ends[..2])
        };
        let (interval, mcse) = ((ends[0], ends[1]), sd / ess_mean.sqrt());
        Self { name: name.into(), mean, median: ends[2], sd, interval, mcse, ess_bulk, ess_tail, rhat }
    }
}

/// The rows of a summary, once it has been asked for. They play no part in comparing draws.
#[derive(Clone, Default)]
pub(crate) struct KnownRows(OnceLock<Vec<ParameterSummary>>);

impl PartialEq for KnownRows {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for KnownRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// A row for each scalar, and warnings in words. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    rows: Vec<ParameterSummary>,
    warnings: Vec<String>,
    size: (usize, usize),
    tally: Tally,
}

impl Draws {
    /// Summarises every scalar, and checks convergence. Only the first call does the work.
    pub fn summary(&self) -> Summary {
        let (size, tally) = ((self.chains(), self.per_chain()), self.tally.clone());
        Summary { rows: self.rows().to_vec(), warnings: self.warnings(), size, tally }
    }

    /// The [`summary`](Self::summary) with at most `count` rows, and all its warnings. For independent
    /// draws, the other rows are not computed.
    #[doc(hidden)]
    pub fn summary_of_first(&self, count: usize) -> Summary {
        let (warnings, count) = (self.warnings(), count.min(self.names().len()));
        let known = self.known_rows.0.get().map(|rows| rows[..count].to_vec());
        let rows = known.unwrap_or_else(|| self.summarise(&self.names()[..count]));
        Summary { rows, warnings, size: (self.chains(), self.per_chain()), tally: self.tally.clone() }
    }

    fn rows(&self) -> &[ParameterSummary] {
        if let Some(rows) = self.known_rows.0.get() {
            return rows;
        }
        // This is outside the lock, which a thread of rayon's could otherwise come to ask for twice.
        let rows = self.summarise(self.names());
        self.known_rows.0.get_or_init(|| rows)
    }

    /// The rows of the first scalars, which have these `names`.
    fn summarise(&self, names: &[String]) -> Vec<ParameterSummary> {
        let (shape, width) = ((self.chains(), self.per_chain()), self.names().len());
        let (values, count) = (self.values().to_slice().unwrap_or_default(), shape.0 * shape.1);
        let summarise = |block: usize| {
            let names = &names[block * BLOCK..names.len().min((block + 1) * BLOCK)];
            let mut copies = vec![0.0; names.len() * count];
            for (i, draw) in values.chunks_exact(width).enumerate() {
                let own = &draw[block * BLOCK..][..names.len()];
                own.iter().enumerate().for_each(|(scalar, &x)| copies[scalar * count + i] = x);
            }
            let row = |(scalar, name): (usize, &String)| {
                let draws = ArrayView2::from_shape(shape, &copies[scalar * count..][..count]);
                ParameterSummary::new(name, &draws.expect("a copy of each draw"), self.are_independent())
            };
            Vec::from_iter(names.iter().enumerate().map(row))
        };
        in_parallel(names.len().div_ceil(BLOCK), &summarise).into_iter().flatten().collect()
    }

    /// The warnings of the [`summary`](Self::summary), which for independent draws need no summary.
    pub fn warnings(&self) -> Vec<String> {
        let rows = if self.are_independent() { &[] } else { self.rows() };
        let least_ess = LEAST_ESS_A_CHAIN * self.chains() as f64;
        let mut warnings = self.warnings.clone();
        let (diverged, cut_short) = self.tally.troubled_trajectories();
        if cut_short > MOST_CUT_SHORT {
            warnings.push(format!(
                "{:.1}% of the trajectories reached the depth limit before they turned, so the chains move slowly; \
                 lengthen the warm-up, or reparametrise the model",
                100.0 * cut_short
            ));
        }
        if diverged > MOST_DIVERGENCES {
            warnings.push(format!(
                "{:.1}% of the trajectories diverged, so a narrow part of the posterior may be under-sampled; compare with \
                 another sampler",
                100.0 * diverged
            ));
        }
        let mut warn = |at_fault: &dyn Fn(&ParameterSummary) -> bool, what: String, advice: &str| {
            let names: Vec<&str> = rows.iter().filter(|row| at_fault(row)).map(|row| &*row.name).collect();
            let more = if names.len() > 8 { format!(" and {} more", names.len() - 8) } else { String::new() };
            if !names.is_empty() {
                warnings
                    .push(format!("{what} for {}{more}: {advice}", names[..names.len().min(8)].join(", ")));
            }
        };
        warn(
            &|row| row.rhat.is_nan(),
            "convergence cannot be judged".into(),
            "the draws are too few, or never moved",
        );
        warn(
            &|row| row.rhat > LARGEST_RHAT,
            format!("R-hat is above {LARGEST_RHAT}"),
            "the chains have not converged; run them longer",
        );
        warn(
            &|row| row.ess_bulk.min(row.ess_tail) < least_ess,
            format!("the effective sample size is below {least_ess}"),
            "take more draws",
        );
        warnings
    }
}

impl Summary {
    /// The rows, in the order of [`Draws::names`].
    pub fn rows(&self) -> &[ParameterSummary] {
        &self.rows
    }

    /// The row of one scalar.
    pub fn row(&self, name: &str) -> Option<&ParameterSummary> {
        self.rows.iter().find(|row| row.name == name)
    }

    /// Reasons not to trust the draws.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Four decimals, or four digits and an exponent for numbers that would lose their meaning.
pub fn figure(x: f64) -> String {
    if x == 0.0 || (1e-3..1e5).contains(&x.abs()) { format!("{x:.4}") } else { format!("{x:.3e}") }
}

/// The significant digits that show a hundredth of `spread` in `x`: from four to twelve.
pub fn significant_digits(x: f64, spread: f64) -> usize {
    let needed = x.abs().log10().floor() - spread.log10().floor() + 3.0;
    // A smaller spread is rounding error.
    if spread > 1e-10 * x.abs() && needed > 4.0 { needed.min(12.0) as usize } else { 4 }
}

/// A [`figure`], with more digits if that would hide a hundredth of `spread`.
fn figure_within(x: f64, spread: f64) -> String {
    let digits = significant_digits(x, spread);
    match (1e-3..1e5).contains(&x.abs()) {
        _ if digits == 4 => figure(x),
        true => format!("{x:.*}", (digits as f64 - 1.0 - x.abs().log10().floor()).max(4.0) as usize),
        false => format!("{x:.*e}", digits - 1),
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.rows.iter().map(|row| row.name.chars().count()).fold("parameter".len(), usize::max);
        writeln!(
            f,
            "{:width$} {:>11} {:>11} {:>11} {:>11} {:>8} {:>6}",
            "parameter", "mean", "sd", "5%", "95%", "ESS", "R-hat"
        )?;
        for row in &self.rows {
            let (sd, spread) = (figure(row.sd), row.interval.1 - row.interval.0);
            let [mean, lower, upper] =
                [row.mean, row.interval.0, row.interval.1].map(|x| figure_within(x, spread));
            writeln!(
                f,
                "{:width$} {mean:>11} {sd:>11} {lower:>11} {upper:>11} {:>8.0} {:>6.3}",
                row.name, row.ess_bulk, row.rhat
            )?;
        }
        write!(f, "{} chain(s) of {} draws", self.size.0, self.size.1)?;
        self.tally
            .acceptance_rates()
            .try_for_each(|(block, rate)| write!(f, "; acceptance rate {rate:.2} ({block})"))?;
        if self.tally.rejections().next().is_some() {
            write!(f, "\nproposals rejected for: {}", self.tally.reasons())?;
        }
        if self.tally.cut_short > 0 {
            write!(f, "\ntrajectories that reached the depth limit: {}", self.tally.cut_short)?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}

//! What a linear system has only if it is stationary: a spectrum, and an unconditional variance.

use std::f64::consts::{PI, TAU};

use macrobayes_linalg::{eigenvalues, solve};
use ndarray::{Array, Array2, Array3, Axis, Dimension, concatenate, s};

use super::conversions::by_shock;
use super::{LabelledArray, LabelledAxis, LinearSystem, ResultKind, Systems, Timeline, collect, shares};
use crate::error::{Result, require};
use crate::parallel;

/// A root nearer than this to the unit circle is taken to be on it.
const UNIT_ROOT: f64 = 1e-9;

impl LinearSystem {
    /// The spectral density of each variable, by frequency: `count` of them from 0 to pi.
    ///
    /// All states but the first `current` ones must be their lags, as in a companion form, and be left out of
    /// the impact and the loadings. Each frequency then takes a solve of that order alone.
    fn spectrum(&self, current: usize, count: usize) -> Result<Array2<f64>> {
        let impact = self.impact.slice(s![..current, ..]);
        let right = concatenate![Axis(0), impact, Array2::zeros(impact.dim())];
        let (loadings, mut spectrum) =
            (self.loadings.slice(s![.., ..current]), Array2::zeros((count, self.loadings.nrows())));
        for (place, mut densities) in spectrum.rows_mut().into_iter().enumerate() {
            let frequency = PI * place as f64 / (count - 1) as f64;
            // The lag polynomial at `exp(-i frequency)`.
            let (mut real, mut imaginary) = (Array2::<f64>::eye(current), Array2::zeros((current, current)));
            for (lag, weights) in
                (1..).zip(self.transition.slice(s![..current, ..]).axis_chunks_iter(Axis(1), current))
            {
                let (sin, cos) = (f64::from(lag) * frequency).sin_cos();
                real.scaled_add(-cos, &weights);
                imaginary.scaled_add(sin, &weights);
            }
            let [upper, lower] =
                [concatenate![Axis(1), real, -&imaginary], concatenate![Axis(1), imaginary, real]];
            let responses = solve(&concatenate![Axis(0), upper, lower], &right)?;
            for part in responses.axis_chunks_iter(Axis(0), current) {
                densities.scaled_add(TAU.recip(), &loadings.dot(&part).pow2().sum_axis(Axis(1)));
            }
        }
        Ok(spectrum)
    }
}

/// The system of a draw, or `None` unless it is stationary.
type Stationary<'a> = &'a (dyn Fn(usize) -> Result<Option<LinearSystem>> + Sync);

/// An analysis of each of `count` draws that is stationary. The others are left out, with a warning.
fn over_stationary<D: Dimension>(
    analysis: &'static str,
    (kind, timeline, axes): (ResultKind, Timeline, Vec<LabelledAxis>),
    count: usize,
    analyse: impl Fn(usize) -> Result<Option<Array<f64, D>>> + Sync,
) -> Result<LabelledArray> {
    let kept = Vec::from_iter(parallel::try_map(count, analyse)?.into_iter().flatten());
    require(!kept.is_empty(), "model", &format!("stationary at some draw, or it has no {analysis}"))?;
    let draws = collect(analysis, kept.len(), |draw| Ok(kept[draw].clone()))?;
    let array = LabelledArray::of(kind, draws.into_dyn().into_shared(), Some(timeline), axes);
    Ok(match count - kept.len() {
        0 => array,
        others => array.with_warning(format!(
            "{others} of {count} draws are not stationary and have no {analysis}, which is therefore that of the others"
        )),
    })
}

/// The spectra of the named `variables` over `count` draws. For `current`, see [`LinearSystem::spectrum`].
pub(crate) fn spectra(
    variables: &[String],
    (count, system): (usize, Stationary<'_>),
    current: Option<usize>,
    frequencies: usize,
) -> Result<LabelledArray> {
    require((2..=1000).contains(&frequencies), "number of frequencies", "from 2 to 1000")?;
    let axes = vec![LabelledAxis::new(LabelledAxis::SERIES, variables)];
    let of_system =
        |system: LinearSystem| system.spectrum(current.unwrap_or(system.impact.nrows()), frequencies);
    let labels = (ResultKind::Spectrum, Timeline::Frequencies(frequencies), axes);
    let spectra =
        over_stationary("spectrum", labels, count, |draw| system(draw)?.map(of_system).transpose())?;
    Ok(spectra.with_note(
        "Frequencies are in radians a period. Twice the area under a spectrum is the variance that the shocks cause. \
         Near a unit root the mean of the draws need not settle at low frequencies: read the median.",
    ))
}

/// The shares of some `sources` in the unconditional variances, which `variances` gives for a stationary draw.
pub(crate) fn unconditional_shares(
    (variables, sources): (&[String], &[String]),
    count: usize,
    variances: &(dyn Fn(usize) -> Result<Option<Array3<f64>>> + Sync),
) -> Result<LabelledArray> {
    let labels = (ResultKind::VarianceShares, Timeline::LongRun, by_shock(variables, sources));
    over_stationary("unconditional variance", labels, count, |draw| Ok(variances(draw)?.map(shares)))
}

fn if_stationary(system: LinearSystem) -> Result<Option<LinearSystem>> {
    let roots = eigenvalues(&system.transition)?;
    Ok(roots.iter().all(|root| root.norm() < 1.0 - UNIT_ROOT).then_some(system))
}

/// Both analyses, for any systems.
pub(crate) trait StationarySystems: Systems {
    fn spectrum(&self, frequencies: usize) -> Result<LabelledArray> {
        spectra(self.labels().0, (self.count(), &|draw| if_stationary(self.system(draw)?)), None, frequencies)
    }

    fn unconditional_variance_shares(&self) -> Result<LabelledArray> {
        unconditional_shares(self.labels(), self.count(), &|draw| {
            if_stationary(self.system(draw)?)?.map(|system| system.long_run_variances()).transpose()
        })
    }
}

impl<S: Systems> StationarySystems for S {}

use macrobayes_linalg::{LinalgError, SemidefiniteCholesky};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2};

use crate::StateSpaceError;
use crate::error::Result;

/// The law of the first state, before any data are seen.
///
/// A constructor sets the law of all states, and each `with_` method takes some out of it.
/// The blocks are independent of each other.
///
/// ```
/// # use macrobayes_statespace::Start;
/// // A level and a slope, then a stationary cycle.
/// let start = Start::stationary().with_diffuse(&[0, 1]);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Start {
    rest: InitialDistribution,
    pub(crate) blocks: Vec<(Vec<usize>, InitialDistribution)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum InitialDistribution {
    #[default]
    Stationary,
    Diffuse,
    Known {
        mean: Array1<f64>,
        covariance: Array2<f64>,
    },
}

impl Start {
    /// The number of states that start diffuse.
    pub(crate) fn diffuse_states(&self) -> usize {
        let diffuse = self.blocks.iter().filter(|(_, law)| !matches!(law, InitialDistribution::Known { .. }));
        diffuse.map(|(states, _)| states.len()).sum()
    }

    /// The stationary law of the dynamics of period 0. States that start so must not depend on
    /// states that do not.
    pub fn stationary() -> Self {
        Self::default()
    }

    /// A flat prior, treated exactly (Koopman and Durbin 2000). The log-likelihood is Durbin and
    /// Koopman's diffuse one, and counts `-ln(2 pi) / 2` for every observed value.
    pub fn diffuse() -> Self {
        Self { rest: InitialDistribution::Diffuse, blocks: Vec::new() }
    }

    /// A normal law. The covariance may be singular.
    pub fn known(mean: &ArrayRef1<f64>, covariance: &ArrayRef2<f64>) -> Self {
        Self {
            rest: InitialDistribution::Known { mean: mean.to_owned(), covariance: covariance.to_owned() },
            blocks: Vec::new(),
        }
    }

    /// Starts these states diffuse instead.
    pub fn with_diffuse(mut self, states: &[usize]) -> Self {
        self.blocks.push((states.to_vec(), InitialDistribution::Diffuse));
        self
    }

    /// Gives these states a normal law instead, with their own mean and covariance.
    pub fn with_known(
        mut self,
        states: &[usize],
        mean: &ArrayRef1<f64>,
        covariance: &ArrayRef2<f64>,
    ) -> Self {
        self.blocks.push((states.to_vec(), Self::known(mean, covariance).rest));
        self
    }

    /// Checks the start against a model. Afterwards only stationary states are outside the blocks.
    pub(super) fn resolve(mut self, states: usize) -> Result<Self> {
        let mut taken = vec![false; states];
        for (block, law) in &self.blocks {
            law.check(block.len())?;
            for &state in block {
                if taken.get_mut(state).is_none_or(|taken| std::mem::replace(taken, true)) {
                    return Err(StateSpaceError::StartState { state, states });
                }
            }
        }
        self.rest.check(states)?;
        let rest: Vec<usize> = (0..states).filter(|&state| !taken[state]).collect();
        match std::mem::take(&mut self.rest) {
            InitialDistribution::Stationary => {}
            InitialDistribution::Diffuse => self.blocks.push((rest, InitialDistribution::Diffuse)),
            InitialDistribution::Known { mean, covariance } => {
                let mean = rest.iter().map(|&i| mean[i]).collect();
                let covariance =
                    Array2::from_shape_fn((rest.len(), rest.len()), |(i, j)| covariance[[rest[i], rest[j]]]);
                self.blocks.push((rest, InitialDistribution::Known { mean, covariance }));
            }
        }
        Ok(self)
    }
}

impl InitialDistribution {
    fn check(&self, size: usize) -> Result<()> {
        let Self::Known { mean, covariance } = self else { return Ok(()) };
        let invalid = |part, cause| Err(StateSpaceError::Invalid { part, period: None, cause });
        if mean.len() != size {
            invalid("start mean", LinalgError::Shape { expected: (size, 1), found: (mean.len(), 1) })
        } else if let Some(row) = mean.iter().position(|x| !x.is_finite()) {
            invalid("start mean", LinalgError::NotFinite { row, column: 0 })
        } else if covariance.dim() != (size, size) {
            invalid(
                "start covariance",
                LinalgError::Shape { expected: (size, size), found: covariance.dim() },
            )
        } else {
            SemidefiniteCholesky::new(covariance)
                .map_or_else(|cause| invalid("start covariance", cause), |_| Ok(()))
        }
    }
}

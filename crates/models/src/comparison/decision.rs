//! Decisions under model uncertainty, as in Del Negro and Schorfheide (2010, sections 7.2 and 7.3).

use ndarray::{Array1, aview1};

use crate::ModelError;
use crate::error::{Result, require};

/// The best of some options, when the loss depends on which model is true.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision<T> {
    choice: T,
    risk: f64,
    probabilities: Vec<f64>,
}

impl<T> Decision<T> {
    /// The option with the least expected loss. `loss` takes a model's place and an option.
    pub fn new(
        probabilities: &[f64],
        options: impl IntoIterator<Item = T>,
        loss: impl FnMut(usize, &T) -> f64,
    ) -> Result<Self> {
        Self::robust(probabilities, 0.0, options, loss)
    }

    /// The best option against an adversary who may change the probabilities, at a cost of their
    /// Kullback-Leibler divergence over `sensitivity`. Zero gives the least expected loss, and a
    /// large value the least worst loss.
    pub fn robust(
        probabilities: &[f64],
        sensitivity: f64,
        options: impl IntoIterator<Item = T>,
        mut loss: impl FnMut(usize, &T) -> f64,
    ) -> Result<Self> {
        let sums_to_one = (probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-8;
        let are_valid = sums_to_one && probabilities.iter().all(|&p| p >= 0.0);
        require(are_valid, "probabilities of the models", "not negative, and sum to one")?;
        require((0.0..=1e12).contains(&sensitivity), "sensitivity to risk", "from 0 to 1e12")?;
        // A probability that has underflowed is still one that the adversary can raise.
        let probabilities = aview1(probabilities).mapv(|p| p.max(1e-250));
        let mut best: Option<(f64, Self)> = None;
        for choice in options {
            let losses = Array1::from_shape_fn(probabilities.len(), |model| loss(model, &choice));
            require(
                losses.iter().all(|loss| loss.is_finite()),
                "loss",
                "finite under every model and option",
            )?;
            let (worst, cost) = distort(&probabilities, &losses, sensitivity);
            let risk = worst.dot(&losses);
            if best.as_ref().is_none_or(|(value, _)| risk - cost < *value) {
                best = Some((risk - cost, Self { choice, risk, probabilities: worst.to_vec() }));
            }
        }
        best.map(|(_, decision)| decision)
            .ok_or_else(|| ModelError::setting("number of options", "at least 1"))
    }

    /// The chosen option.
    pub fn choice(&self) -> &T {
        &self.choice
    }

    /// Its expected loss under [`probabilities`](Self::probabilities).
    pub fn risk(&self) -> f64 {
        self.risk
    }

    /// The models' probabilities, as the adversary of a robust decision leaves them.
    pub fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }
}

/// The adversary's probabilities and their cost. They are `p / (shift + sensitivity (worst loss - loss))`,
/// for the shift that makes them sum to one.
fn distort(probabilities: &Array1<f64>, losses: &Array1<f64>, sensitivity: f64) -> (Array1<f64>, f64) {
    if sensitivity == 0.0 {
        return (probabilities.clone(), 0.0);
    }
    let gaps = (losses.fold(f64::MIN, |top, &loss| top.max(loss)) - losses) * sensitivity;
    let at = |log_shift: f64| probabilities / (&gaps + log_shift.exp());
    let (mut low, mut high) = (-600.0, 0.1);
    for _ in 0..70 {
        let middle = 0.5 * (low + high);
        *(if at(middle).sum() > 1.0 { &mut low } else { &mut high }) = middle;
    }
    let worst = at(high) / at(high).sum();
    let divergence = probabilities.dot(&(probabilities / &worst).ln());
    (worst, divergence / sensitivity)
}

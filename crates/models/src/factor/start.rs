//! Where a chain starts: near principal components that are turned to fit the normalisation.

use macrobayes_distributions::{Stream, standard_normal};
use ndarray::{Array1, Array2, Axis, aview1, s};

use super::components::principal_components;
use super::equation::Subject;
use super::plan::Plan;
use super::{FactorModel, Normalisation};
use crate::dense::norm;
use crate::error::Result;

/// The noise that sets chains apart, as a share of a factor's standard deviation.
const SCATTER: f64 = 0.3;

fn remove(direction: &Array1<f64>, from: &mut Array1<f64>) {
    let along = direction.dot(from) / direction.dot(direction);
    from.scaled_add(-along, direction);
}

impl Plan {
    /// Each factor is the part of its anchor that lies in the components of its members.
    fn guess_factors(&self, rng: &mut Stream) -> Result<Vec<Array1<f64>>> {
        let centred = |i: usize| {
            let values = Array1::from(self.standardised(i));
            let known = values.iter().filter(|x| !x.is_nan());
            let mean = known.clone().sum::<f64>() / known.count() as f64;
            values.mapv(|x| if x.is_nan() { 0.0 } else { x - mean })
        };
        let mut series: Vec<_> = (0..self.units.len()).map(centred).collect();
        let (mut factors, mut basis) = (Vec::<Array1<f64>>::new(), Array2::zeros((0, 0)));
        for (j, members) in self.members.iter().enumerate() {
            let of = |subject: Subject| match subject {
                Subject::Series(i) => &series[i],
                Subject::Factor(j) => &factors[j],
            };
            if j == 0 || j >= self.common {
                let all: Vec<Subject> = match j < self.common {
                    true => self
                        .equations
                        .iter()
                        .map(|one| one.subject)
                        .filter(|one| matches!(one, Subject::Series(_)))
                        .collect(),
                    false => members.clone(),
                };
                let x = Array2::from_shape_fn((self.periods(), all.len()), |(t, m)| of(all[m])[t]);
                basis = principal_components(&x, if j < self.common { self.common } else { 1 })?.1;
            }
            let mut factor = basis.dot(&basis.t().dot(of(self.anchors[j])));
            let noise = SCATTER * factor.std(0.0).max(0.01);
            factor.mapv_inplace(|x| x + noise * standard_normal(rng));
            if self.normalisation != Normalisation::NamedFactors {
                for member in members {
                    if let Subject::Series(i) = *member {
                        remove(&factor, &mut series[i]);
                    }
                }
            }
            factors.push(factor);
        }
        if self.normalisation == Normalisation::UnitShocks {
            for factor in &mut factors {
                let mut shocks = factor.slice(s![1..]).to_owned();
                remove(&factor.slice(s![..-1]).to_owned(), &mut shocks);
                *factor *= (shocks.len_of(Axis(0)) as f64).sqrt() / norm(&shocks);
            }
        }
        factors.extend(
            self.observed.iter().map(|(_, values)| aview1(values).mapv(|x| if x.is_nan() { 0.0 } else { x })),
        );
        Ok(factors)
    }
}

impl FactorModel {
    /// A sweep begins with the parameters given the factors, so those need only be valid.
    pub(super) fn first(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let (plan, mut state) = (&*self.plan, vec![0.0; self.layout.width]);
        let factors = plan.guess_factors(rng)?;
        state[plan.paths..].iter_mut().zip(factors.iter().flatten()).for_each(|(to, from)| *to = *from);
        plan.start_loadings(&mut state);
        plan.var.iter().chain(&plan.error_var).for_each(|var| var.start(&mut state));
        self.laws.iter().try_for_each(|law| law.start(&mut state, rng)).map(|()| state)
    }
}

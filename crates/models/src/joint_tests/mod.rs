//! Joint-distribution tests that are small enough for one term to show.
//!
//! In a whole sweep over many periods, the other moves repair most of what a faulty one does, and a
//! first period or a Jacobian is a small part of the density. So each family's `joint_tests` runs
//! single moves, and `short_samples` runs whole sweeps over two or three periods.

mod short_samples;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{JointModel, JointTest, McmcError, Step};
use macrobayes_testing::joint_chains;

use crate::dense::normals;
use crate::error::Result;
use crate::var::Minnesota;

const STEPS: usize = 4;

type Simulate<'a, P, D> = &'a (dyn Fn(&P, &mut Stream) -> Result<D> + Sync);
type Statistics<'a, P, D> = &'a (dyn Fn(&P, &D) -> Vec<f64> + Sync);
type Update<'a, P, D> = &'a (dyn Fn(&mut P, &D, &mut Step<'_>) -> Result<()> + Sync);

/// The law of parameters `P` and data `D` that a move must leave as it is.
pub(crate) struct JointLaw<'a, P, D> {
    pub(crate) draw_prior: &'a (dyn Fn(&mut Stream) -> Result<P> + Sync),
    pub(crate) simulate: Simulate<'a, P, D>,
    pub(crate) statistics: Statistics<'a, P, D>,
}

impl<P, D> JointLaw<'_, P, D> {
    /// Asserts that the `right` move passes, and that the `wrong` one fails.
    #[track_caller]
    pub(crate) fn check(&self, chains: usize, right: Update<'_, P, D>, wrong: Update<'_, P, D>) {
        let test = JointTest::new().steps(STEPS);
        let report =
            test.clone().chains(joint_chains(chains)).run(&Trial { law: self, update: right }).unwrap();
        let control = test.chains(chains).run(&Trial { law: self, update: wrong }).unwrap();
        println!("{report}\ncontrol {control}");
        assert!(report.passed(), "{report}");
        assert!(!control.passed(), "control {control}");
    }
}

struct Trial<'a, P, D> {
    law: &'a JointLaw<'a, P, D>,
    update: Update<'a, P, D>,
}

impl<P, D> JointModel for Trial<'_, P, D> {
    type Parameters = P;
    type Data = D;

    fn draw_prior(&self, rng: &mut Stream) -> std::result::Result<P, McmcError> {
        (self.law.draw_prior)(rng).map_err(McmcError::model)
    }

    fn simulate(&self, parameters: &P, rng: &mut Stream) -> std::result::Result<D, McmcError> {
        (self.law.simulate)(parameters, rng).map_err(McmcError::model)
    }

    fn update(
        &self,
        parameters: &mut P,
        data: &D,
        step: &mut Step<'_>,
    ) -> std::result::Result<(), McmcError> {
        (self.update)(parameters, data, step).map_err(McmcError::model)
    }

    fn statistics(&self, parameters: &P, data: &D) -> Vec<f64> {
        (self.law.statistics)(parameters, data)
    }
}

/// Standard normal series named `a`, `b` and `c`, quarterly from 2000.
pub(crate) fn noise(periods: usize, series: usize) -> Dataset {
    lettered(normals((periods, series), &mut Stream::new(0, 0)))
}

/// Quarterly series named `a`, `b` and so on.
pub(crate) fn lettered(values: ndarray::Array2<f64>) -> Dataset {
    Dataset::new(('a'..='z').take(values.ncols()).map(String::from), "2000Q1".parse().unwrap(), values)
        .unwrap()
}

/// A prior that owes nothing to the data.
pub(crate) fn fixed_minnesota(variables: usize) -> Minnesota {
    let prior =
        Minnesota::default().own_lag(0.3).tightness(0.5).deterministic_sd(1.0).degrees_of_freedom(5.0);
    prior.scales(&[1.0, 2.0][..variables]).levels(&[0.5, -1.0][..variables])
}

//! What the data say of the variables, at one value of the parameters or over the posterior.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::Pattern;
use macrobayes_mcmc::Target;
use ndarray::{Array1, Array2, Axis, s};

use super::analyses::{Analyses, Histories, SamplePath};
use super::history::History;
use super::{Dsge, DsgeSolution};
use crate::analysis::{HistoricalDecomposition, Paths, Timeline, collect, stream_of_draw};
use crate::dense::normals;
use crate::error::{Result, require};

/// One value of the parameters, whose history is the mean given the data.
struct Point<'a> {
    dsge: &'a Dsge,
    values: &'a [f64],
}

impl Histories for Point<'_> {
    fn dsge(&self) -> &Dsge {
        self.dsge
    }

    fn analysed(&self) -> usize {
        1
    }

    fn solution(&self, _: usize) -> Result<DsgeSolution> {
        self.dsge.solve(self.values)
    }

    fn path(&self, _: usize, _: usize, _: &mut Stream) -> Result<Box<dyn SamplePath>> {
        Ok(Box::new((self.dsge.mean_history(self.values)?, None)))
    }
}

impl Dsge {
    fn mean_history(&self, values: &[f64]) -> Result<History> {
        self.log_likelihood(values)?;
        History::new(self.solve(values)?, &self.data.values(), None)
    }

    /// The mean of every variable given all the data, at these values of the parameters.
    pub fn smoothed_variables(&self, values: &[f64]) -> Result<Dataset> {
        let variables = self.mean_history(values)?.variables();
        Ok(Dataset::new(&self.model.shared.reported, self.data.periods()[0], variables)?)
    }

    /// The mean of every variable given the data up to and including its period. It is NaN while a
    /// diffuse start has not been resolved.
    pub fn filtered_variables(&self, values: &[f64]) -> Result<Dataset> {
        self.foreseen_variables(values, 0)
    }

    /// The same, but each row is what its period's data say of the variables `lead` periods later.
    #[doc(hidden)]
    pub fn foreseen_variables(&self, values: &[f64], lead: usize) -> Result<Dataset> {
        Ok(Dataset::new(&self.model.shared.reported, self.data.periods()[0], self.filter(values, lead)?.0)?)
    }

    /// The sources of each variable's smoothed path, at these values of the parameters.
    pub fn historical_decomposition(&self, values: &[f64]) -> Result<HistoricalDecomposition> {
        Analyses(&Point { dsge: self, values }).historical_decomposition()
    }

    /// The solution, and the smoothed deviations of all its variables in the last period.
    #[doc(hidden)]
    pub fn last_state(&self, values: &[f64]) -> Result<(DsgeSolution, Array1<f64>)> {
        let history = self.mean_history(values)?;
        let last = &history.levels().slice(s![-1, ..]) - &history.solution.steady_state();
        Ok((history.solution, last))
    }

    /// The means `lead` periods on, and the present variances, by period and reported variable.
    fn filter(&self, values: &[f64], lead: usize) -> Result<(Array2<f64>, Array2<f64>)> {
        self.log_likelihood(values)?;
        let (solution, mut workspace) = (self.solve(values)?, self.workspace());
        let (lagged, size) = (solution.first_order().states(), solution.steady_state().len());
        // The likelihood's filter has only the variables that the data need.
        let observed = (0..size).filter(|j| !lagged.contains(j)).collect();
        workspace.solve_on(
            &self.model,
            values,
            self.start,
            Some(&Pattern { lagged, observed, has_constant: false }),
        )?;
        let extra = match self.dated.is_empty() {
            true => 0,
            false => {
                self.dated.impose(&mut workspace.reduced, &workspace.matrices, self.data.periods().len())?
            }
        };
        let (reduced, dynamics) = (&workspace.reduced, solution.dynamics());
        workspace.matrices.padded_deviations(&self.data.values(), extra, &mut workspace.deviations);
        let filtered = reduced.model.filter(&workspace.deviations)?;
        let loadings = dynamics.loadings.dot(&reduced.variables(&Array2::eye(size), size).t());
        let states = (0..lead)
            .fold(reduced.variables(&filtered.state_means().slice(s![extra.., ..]), size), |now, _| {
                now.dot(&dynamics.transition.t())
            });
        let means = states.dot(&dynamics.loadings.t()) + solution.deterministic(1 + lead, states.nrows());
        let mut variances = Array2::zeros(means.dim());
        for (mut row, covariance) in
            variances.outer_iter_mut().zip(filtered.state_covariances().outer_iter().skip(extra))
        {
            row.assign(&(loadings.dot(&covariance) * &loadings).sum_axis(Axis(1)));
        }
        Ok((means, variances))
    }

    /// Draws of the filtered variables, one at each of these values.
    pub(super) fn filtered_paths(&self, analysed: &[Vec<f64>]) -> Result<Paths> {
        require(!analysed.is_empty(), "number of draws of filtered variables", "at least 1")?;
        let means = self.filter(&analysed[0], 0)?.0;
        let first = means.column(0).iter().take_while(|mean| mean.is_nan()).count();
        require(first < means.nrows(), "sample", "long enough to resolve the diffuse start")?;
        let draws = collect("filtered variable", analysed.len(), |draw| {
            let (means, variances) = self.filter(&analysed[draw], 0)?;
            let errors =
                normals(means.dim(), &mut stream_of_draw(draw)) * variances.mapv(|x| x.max(0.0).sqrt());
            Ok((means + errors).slice_move(s![first.., ..]))
        })?;
        let timeline = Timeline::Periods(self.data.periods()[first..].into());
        Ok(Paths::new(self.model.shared.reported.clone(), timeline, draws))
    }
}

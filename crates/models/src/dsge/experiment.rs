//! What a model does after shocks of given sizes and dates.

use std::ops::RangeInclusive;

use macrobayes_equilibrium::{DatedEquations, Foresight, Trajectory};
use ndarray::{Array1, Array2, Array3, Axis, concatenate, s};
use rayon::prelude::*;

use super::{DsgePosterior, DsgeSolution};
use crate::ModelError;
use crate::analysis::{Paths, Timeline};
use crate::error::{Result, position, require};

/// How far each path of the extended path looks ahead.
const AHEAD: usize = 200;

/// The place and the value of each variable that starts away from the steady state.
type FirstValues = Vec<(usize, f64)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    PerfectForesight,
    ExtendedPath,
    PiecewiseLinear,
}

/// Shocks of given sizes at given dates, and a way to find the path that follows.
///
/// It starts in the steady state, and periods count from 1. Shocks are in their own units, and variables in those
/// of the [`DsgeSolution`].
///
/// ```
/// use macrobayes_models::dsge::{Equations, ShockExperiment};
///
/// let m = Equations::new();
/// let [output, rate] = m.variables(["output", "rate"]);
/// m.equation(output, 0.5 * output.lead(1) - rate + m.shock("demand", 1.0));
/// m.equation(rate, output.max(-0.25));
/// let slump = ShockExperiment::perfect_foresight(40).shock("demand", 3..=3, -1.0);
/// let outcome = m.build()?.solve(&[])?.experiment(&slump)?;
/// assert!((outcome.paths().variable("output")?.mean()[2] + 0.75).abs() < 1e-10);
/// # Ok::<(), macrobayes_models::ModelError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ShockExperiment {
    method: Method,
    periods: usize,
    shocks: Vec<(String, RangeInclusive<usize>, f64)>,
    permanent: Vec<(String, f64)>,
    initial: Vec<(String, f64)>,
}

impl ShockExperiment {
    fn new(method: Method, periods: usize) -> Self {
        Self { method, periods, shocks: Vec::new(), permanent: Vec::new(), initial: Vec::new() }
    }

    /// All shocks are known in period 1. The equations hold as they are written, with any `max`, `min` and
    /// complementarity conditions, and the model is in its steady state after these periods.
    pub fn perfect_foresight(periods: usize) -> Self {
        Self::new(Method::PerfectForesight, periods)
    }

    /// Each shock is a surprise, after which none is expected for the 200 periods that agents look ahead. The
    /// equations hold as they are written (Fair and Taylor 1983).
    pub fn extended_path(periods: usize) -> Self {
        Self::new(Method::ExtendedPath, periods)
    }

    /// Each shock is a surprise, and each regime of the model's constraints is linear (Guerrieri and Iacoviello 2015).
    /// Without constraints, that is the first-order solution.
    pub fn piecewise_linear(periods: usize) -> Self {
        Self::new(Method::PiecewiseLinear, periods)
    }

    /// Adds `value` to a shock in these periods.
    pub fn shock(mut self, shock: &str, periods: RangeInclusive<usize>, value: f64) -> Self {
        self.shocks.push((shock.into(), periods, value));
        self
    }

    /// Adds `value` to a shock for ever, so that the path ends in another steady state. It needs perfect foresight.
    pub fn permanent_shock(mut self, shock: &str, value: f64) -> Self {
        self.permanent.push((shock.into(), value));
        self
    }

    /// Sets a lagged variable in the period before the first.
    pub fn initial(mut self, variable: &str, value: f64) -> Self {
        self.initial.push((variable.into(), value));
        self
    }

    /// The shocks by period with a last row for ever after, and the places and values of the initial variables.
    fn resolve(&self, solution: &DsgeSolution) -> Result<(Array2<f64>, FirstValues)> {
        let names = solution.model.shocks();
        require(
            (1..=1_000_000).contains(&self.periods),
            "number of periods of an experiment",
            "from 1 to a million",
        )?;
        let is_foreseen = self.method == Method::PerfectForesight;
        require(
            is_foreseen || self.permanent.is_empty(),
            "method of an experiment with a permanent shock",
            "perfect foresight",
        )?;
        let mut shocks = Array2::<f64>::zeros((self.periods + 1, names.len()));
        for (name, periods, value) in &self.shocks {
            let is_inside = *periods.start() >= 1 && !periods.is_empty() && *periods.end() <= self.periods;
            require(
                is_inside,
                "periods of a shock",
                &format!("from 1 to the experiment's {}", self.periods),
            )?;
            shocks
                .slice_mut(s![periods.start() - 1..*periods.end(), position("shock", names, name)?])
                .mapv_inplace(|own| own + value);
        }
        for (name, value) in &self.permanent {
            shocks.column_mut(position("shock", names, name)?).mapv_inplace(|own| own + value);
        }
        let lagged = solution
            .carried()
            .into_iter()
            .filter(|&(state, _, lag)| lag == 1 && state < solution.model.variables().len());
        let (places, lagged): (Vec<usize>, Vec<String>) =
            lagged.map(|(state, name, _)| (state, name)).unzip();
        let place =
            |(name, value): &(String, f64)| Ok((places[position("lagged variable", &lagged, name)?], *value));
        let initial: Vec<_> = self.initial.iter().map(place).collect::<Result<_>>()?;
        let is_finite = shocks.iter().chain(initial.iter().map(|(_, value)| value)).all(|x| x.is_finite());
        require(is_finite, "shocks and initial values of an experiment", "finite")?;
        Ok((shocks, initial))
    }
}

/// The paths that a [`ShockExperiment`] gives, with a draw for each value of the parameters that has one.
#[derive(Clone, Debug)]
pub struct ExperimentOutcome {
    paths: Paths,
    spells: Option<Paths>,
    warnings: Vec<String>,
}

/// By period: the variables, and then any spells. With any reason to distrust them.
type OnePath = (Array2<f64>, Option<String>);

impl ExperimentOutcome {
    /// The declared variables, from period 1.
    pub fn paths(&self) -> &Paths {
        &self.paths
    }

    /// For a piecewise-linear path of a model with constraints: how many periods on end each is expected to bind,
    /// the present one included.
    pub fn spells(&self) -> Option<&Paths> {
        self.spells.as_ref()
    }

    /// Signs that the path is too short or one of several, and the draws that have none.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// From a path at each of `count` draws. It fails if more than half have none.
    #[doc(hidden)]
    pub fn gather(
        [variables, constraints]: [&[String]; 2],
        count: usize,
        path: &(dyn Fn(usize) -> Result<OnePath> + Sync),
    ) -> Result<Self> {
        require(count > 0, "number of draws of an experiment", "at least 1")?;
        let (found, failed): (Vec<_>, Vec<_>) = (0..count).into_par_iter().map(path).partition(Result::is_ok);
        let (found, lost) = (Vec::from_iter(found.into_iter().flatten()), failed.len());
        let mut warnings = match failed.into_iter().find_map(Result::err) {
            Some(cause) if 2 * lost > count => return Err(cause),
            Some(cause) => vec![format!("{lost} of {count} draws are left out; for the first, {cause}")],
            None => Vec::new(),
        };
        let doubts = Vec::from_iter(found.iter().filter_map(|(_, doubt)| doubt.as_ref()));
        warnings.extend(doubts.first().map(|&doubt| match count {
            1 => doubt.clone(),
            _ => format!("for {} of {count} draws, as for the first of them, {doubt}", doubts.len()),
        }));
        let (periods, width) = found[0].0.dim();
        let all = Array3::from_shape_fn((found.len(), periods, width), |(draw, t, i)| found[draw].0[[t, i]]);
        let part = |names: &[String], first: usize| {
            Paths::new(
                names.into(),
                Timeline::Horizons(1..periods + 1),
                all.slice(s![.., .., first..first + names.len()]).to_owned(),
            )
        };
        let spells = (width > variables.len()).then(|| part(constraints, variables.len()));
        Ok(Self { paths: part(variables, 0), spells, warnings })
    }
}

impl DsgeSolution {
    /// Runs an experiment at these values of the parameters.
    ///
    /// # Errors
    /// [`Rejected`](ModelError::Rejected) if no path is found, with the period and the equation or constraint;
    /// [`UnknownName`](ModelError::UnknownName) or [`Setting`](ModelError::Setting) for a mistake in the experiment.
    pub fn experiment(&self, experiment: &ShockExperiment) -> Result<ExperimentOutcome> {
        ExperimentOutcome::gather([self.model.variables(), self.model.constraints()], 1, &|_| {
            self.follow(experiment)
        })
    }

    fn follow(&self, experiment: &ShockExperiment) -> Result<OnePath> {
        let (shocks, initial) = experiment.resolve(self)?;
        match experiment.method {
            Method::PiecewiseLinear => self.with_surprises(shocks.slice_move(s![..-1, ..]), &initial),
            method => self.foreseen(shocks, &initial, method == Method::ExtendedPath),
        }
    }

    fn with_surprises(&self, shocks: Array2<f64>, initial: &[(usize, f64)]) -> Result<OnePath> {
        let (mut start, declared) =
            (Array1::zeros(self.steady_state().len()), s![.., ..self.model.variables().len()]);
        initial.iter().for_each(|&(i, value)| start[i] = value - self.steady_state()[i]);
        let Some(mut rules) = self.model.piecewise(&self.values, self.first_order())? else {
            return Ok(((self.path(&start, &shocks) + self.steady_state()).slice_move(declared), None));
        };
        let path = rules.simulate(&start.select(Axis(0), rules.states()).to_vec(), &shocks)?;
        let spells = Array2::from_shape_fn((shocks.nrows(), rules.names().len()), |(t, k)| {
            rules.spell(path.rules[t], k) as f64
        });
        Ok((
            concatenate![Axis(1), (path.deviations + self.steady_state()).slice(declared), spells],
            path.doubt,
        ))
    }

    fn foreseen(&self, shocks: Array2<f64>, initial: &[(usize, f64)], surprises: bool) -> Result<OnePath> {
        let (program, linear) = (self.model.program(), std::cell::OnceCell::new());
        let (equations, is_in_logs) = match program.map(|own| own.dated()).transpose()?.flatten() {
            Some(dated) => dated,
            None => {
                let equations = DatedEquations::of_matrices(&self.matrices, self.model.variables())?;
                (linear.get_or_init(|| equations), false)
            }
        };
        let parameters = program.map_or(Ok(Vec::new()), |own| own.extended(&self.values))?;
        let level = |value: f64| if is_in_logs { value.exp() } else { value };
        let (levels, periods) =
            (self.steady_state().slice(s![..equations.size()]).mapv(level), shocks.nrows() - 1);
        let rows = if surprises { periods + AHEAD } else { periods };
        let mut path = Trajectory::at_rest(&levels, shocks.ncols(), equations.history() + 1, rows);
        initial.iter().for_each(|&(i, value)| path.variables[[path.history - 1, i]] = level(value));
        let mut solver = Foresight::new(equations, &parameters);
        let doubt = if surprises {
            solver.extend(&mut path, &shocks.slice(s![..-1, ..]), AHEAD)?
        } else {
            path.shocks.slice_mut(s![path.history.., ..]).assign(&shocks);
            if shocks.row(periods).iter().any(|&shock| shock != 0.0) {
                path.end_at(&equations.steady_state(&parameters, &levels, &shocks.row(periods))?, 0);
            }
            solver.solve(&mut path, 0..periods)?
        };
        let values = path
            .path()
            .slice(s![..periods, ..self.model.variables().len()])
            .mapv(|own| if is_in_logs { own.ln() } else { own });
        match values.iter().all(|value| value.is_finite()) {
            true => Ok((values, doubt)),
            false => Err(ModelError::setting("path of a model in logarithms", "positive")),
        }
    }
}

impl DsgePosterior {
    /// Runs an experiment at each of the [analysed draws](Self::with_analysis_draws). Those without a path are
    /// left out, with a warning.
    ///
    /// # Errors
    /// As [`DsgeSolution::experiment`] does, if that fails at more than half of the draws.
    pub fn experiment(&self, experiment: &ShockExperiment) -> Result<ExperimentOutcome> {
        let names = [self.dsge.model.variables(), self.dsge.model.constraints()];
        ExperimentOutcome::gather(names, self.analysed.len(), &|draw| {
            self.dsge.solve(&self.analysed[draw])?.follow(experiment)
        })
    }
}

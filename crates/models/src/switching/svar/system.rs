//! The equations of a switching structural VAR, and their sweep.

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::LN_TWO_PI;
use ndarray::{Array1, Array2, Axis, s};

use super::column::Determinants;
use super::shared_lags::{SharedLags, StateData};
use super::variances::RelativeVariances;
use crate::blocks::Observations;
use crate::dense::{normals, solve_lower, solve_upper, triangle};
use crate::design::Design;
use crate::error::Result;
use crate::switching::equations::{Equations, GibbsState, Structure, put};
use crate::switching::factors::Factors;
use crate::switching::form::Form;
use crate::switching::layout::{Layout, Part, Support};
use crate::switching::markov::Chains;
use crate::var::{ShockLabels, invert};

/// Parts 0 and 1 hold `A` and `F` of the equations that switch, and 2 and 3 those of the others.
pub(super) const VARIANCE: usize = 4;
/// These take the place of part 1 where lags are tied.
const GAPS: usize = 5;
const FACTOR: usize = 6;

/// How the lags and the constant of a switching equation change.
///
/// Write its column of `F` as `G a(s) + d(s)`, where `a` is its column of `A`, and `G` the prior mean of the reduced
/// form: by default a random walk (Sims and Zha 2006). Unless `d` is free, the positive sign of the equation's first
/// variable restricts each regime, so list first the variable that the equation explains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LagSwitching {
    /// Each regime has its own `d`.
    #[default]
    Free,
    /// `d` is common, but for one factor on all lags of each variable and one on the constant (Del Negro and
    /// Schorfheide 2010, section 5.2.1).
    Scaled,
    /// `d` is common, so that only `A` switches (Canova 2007, section 11.3.1).
    Common,
}

#[derive(Debug)]
pub(super) struct Equation {
    /// The variables whose current values enter it.
    pub(super) free: Vec<usize>,
    /// The part with its column of `A`; that of `F` is in the next.
    part: usize,
    /// Where it begins in a copy of each.
    starts: [usize; 2],
    /// Its place among the variances, if it has some.
    variance: Option<usize>,
    /// The columns of `[X Y]` that it uses.
    pub(super) columns: Vec<usize>,
    /// `R`, where `R [-f; a]` is standard normal under the prior.
    prior: Array2<f64>,
    /// If it has these, they hold its parameters and their prior.
    shared: Option<SharedLags>,
}

impl Equation {
    /// Where `f` and `a` lie in one copy.
    pub(super) fn ranges(&self, layout: &Layout, copy: usize) -> [std::ops::Range<usize>; 2] {
        let [a, f] = [0, 1].map(|i| layout.copy(self.part + i, copy).start + self.starts[i]);
        [f..f + self.columns.len() - self.free.len(), a..a + self.free.len()]
    }

    /// `[-f; a]`, whose product with a row of the data is the shock.
    pub(super) fn weights(&self, layout: &Layout, values: &[f64], copy: usize) -> Array1<f64> {
        if let Some(shared) = &self.shared {
            return shared.weights(values, copy);
        }
        let [f, a] = self.ranges(layout, copy);
        values[f].iter().map(|x| -x).chain(values[a].iter().copied()).collect()
    }

    /// Stores the weights for which `root [-f; a]` is `coordinates`, signed by the first variable.
    fn store(
        &self,
        root: &Array2<f64>,
        coordinates: &Array2<f64>,
        [f, a]: [std::ops::Range<usize>; 2],
        values: &mut [f64],
    ) {
        let mut weights = solve_upper(root, coordinates);
        weights *= weights[[f.len(), 0]].signum();
        put(&mut values[a], weights.iter().skip(f.len()).copied());
        put(&mut values[f], weights.iter().map(|x| -x));
    }

    pub(super) fn sd(&self, layout: &Layout, values: &[f64], state: usize) -> f64 {
        self.variance.map_or(1.0, |place| values[layout.of(VARIANCE, state).start + place].sqrt())
    }
}

#[derive(Debug)]
pub(in crate::switching) struct System {
    pub(super) equations: Vec<Equation>,
    pub(super) variances: RelativeVariances,
    /// Only if the zeros are too few, so that the variances must identify the shocks.
    pub(super) labels: Option<ShockLabels>,
    /// Whether the user has said what orders the regimes.
    pub(super) has_chosen_order: bool,
}

impl System {
    /// From the dummy observations of the prior, and each equation's name, variables and whether it switches.
    pub(super) fn new<'a>(
        design: &Design,
        dummies: &Array2<f64>,
        columns: impl Iterator<Item = (&'a str, Vec<usize>, bool)>,
        chains: &Chains,
        spread: f64,
        lags: LagSwitching,
    ) -> (Self, Layout) {
        let (k, mut labels, mut equations) = (design.regressors.len(), [const { Vec::new() }; 7], Vec::new());
        for (name, free, switches) in columns {
            let part = if switches { 0 } else { 2 };
            let lagged = if switches && lags != LagSwitching::Free { GAPS } else { part + 1 };
            let has_free_scale = |chain: usize| switches && chain == 0 && lags != LagSwitching::Common;
            let scaled =
                chains.variance.is_some_and(|chain| chains.counts[chain] > 1 && !has_free_scale(chain));
            let columns: Vec<usize> = (0..k).chain(free.iter().map(|i| k + i)).collect();
            let (starts, variance) =
                ([labels[part].len(), k * labels[lagged].len()], scaled.then_some(labels[VARIANCE].len()));
            labels[part].extend(free.iter().map(|&i| format!("{}, {name}", design.names()[i])));
            labels[lagged].push(name.into());
            if switches && lags == LagSwitching::Scaled {
                let groups = design.names().iter().chain(&design.regressors[design.lagged()..]);
                labels[FACTOR].extend(groups.map(|group| format!("{group}, {name}")));
            }
            labels[VARIANCE].extend(scaled.then(|| name.into()));
            let prior = triangle(&dummies.select(Axis(1), &columns));
            equations.push(Equation { free, part, starts, variance, columns, prior, shared: None });
        }
        let parts = vec![
            Part::real("contemporaneous", &[&labels[0]], Some(0)),
            Part::real("lagged", &[&labels[1], &design.regressors], Some(0)),
            Part::real("common_contemporaneous", &[&labels[2]], None),
            Part::real("common_lagged", &[&labels[3], &design.regressors], None),
            Part {
                support: Support::UnitProduct,
                ..Part::real("variance", &[&labels[VARIANCE]], chains.variance)
            },
            Part::real("lagged_gap", &[&labels[GAPS], &design.regressors], None),
            Part::factors(&labels[FACTOR]),
        ];
        (
            Self {
                equations,
                variances: RelativeVariances { spread },
                labels: None,
                has_chosen_order: false,
            },
            Layout::new(parts, chains.counts),
        )
    }

    /// Gives the switching equations the `lags` that the layout was made for, with this prior sd of any factors.
    pub(super) fn tie_lags(
        &mut self,
        design: &Design,
        layout: &Layout,
        lags: LagSwitching,
        spread: f64,
    ) -> Result<()> {
        let (k, n) = design.shape();
        let groups = Vec::from_iter((0..k).map(|r| Some(if r < design.lagged() { r % n } else { n })));
        let tied =
            self.equations.iter_mut().filter(|equation| equation.part == 0 && lags != LagSwitching::Free);
        for (index, equation) in tied.enumerate() {
            let own = || {
                Factors::new(layout, FACTOR, index * (n + 1)..(index + 1) * (n + 1), groups.clone(), spread)
            };
            let factors = (lags == LagSwitching::Scaled).then(own).transpose()?;
            let first = layout.all(GAPS).start + equation.starts[1];
            let currents =
                (0..layout.copies(0)).map(|copy| equation.ranges(layout, copy)[1].clone()).collect();
            equation.shared = Some(SharedLags::new(&equation.prior, first..first + k, currents, factors));
        }
        Ok(())
    }

    /// Up to a factor, the determinant in a state is the column of equation `j` times these.
    fn cofactors(&self, layout: &Layout, values: &[f64], state: usize, j: usize) -> Result<Array1<f64>> {
        Ok(invert(&self.contemporaneous(layout, values, state))?
            .row(j)
            .select(Axis(0), &self.equations[j].free))
    }

    /// What each state that has periods says of equation `j`.
    fn state_data(
        &self,
        layout: &Layout,
        data: &[Observations],
        j: usize,
        values: &[f64],
    ) -> Result<Vec<StateData>> {
        let equation = &self.equations[j];
        let of_state = |(state, own): (usize, &Observations)| {
            Ok(StateData {
                regime: layout.copy_in(equation.part, state),
                rows: own.root.select(Axis(1), &equation.columns) / equation.sd(layout, values, state),
                periods: own.count,
                cofactors: self.cofactors(layout, values, state, j)?,
            })
        };
        data.iter().enumerate().filter(|(_, own)| own.count > 0.0).map(of_state).collect()
    }

    pub(super) fn contemporaneous(&self, layout: &Layout, values: &[f64], state: usize) -> Array2<f64> {
        let mut matrix = Array2::zeros([self.equations.len(); 2]);
        for (j, equation) in self.equations.iter().enumerate() {
            let [_, a] = equation.ranges(layout, layout.copy_in(equation.part, state));
            equation.free.iter().zip(&values[a]).for_each(|(&i, &value)| matrix[[i, j]] = value);
        }
        matrix
    }

    /// Where the variances of each shock that has some lie, by regime.
    fn variance_places(&self, layout: &Layout) -> impl Iterator<Item = (&Equation, Vec<usize>)> {
        self.equations.iter().filter_map(move |equation| {
            let place = equation.variance?;
            Some((
                equation,
                (0..layout.copies(VARIANCE)).map(|copy| layout.copy(VARIANCE, copy).start + place).collect(),
            ))
        })
    }

    /// For each regime of the variances, the sum of an equation's squared shocks and the number of periods.
    pub(super) fn squares(
        layout: &Layout,
        data: &[Observations],
        equation: &Equation,
        values: &[f64],
    ) -> Vec<(f64, f64)> {
        let mut sums = vec![(0.0, 0.0); layout.copies(VARIANCE)];
        for (state, own) in data.iter().enumerate() {
            let weights = equation.weights(layout, values, layout.copy_in(equation.part, state));
            let (squares, count) = &mut sums[layout.copy_in(VARIANCE, state)];
            *squares += own.root.select(Axis(1), &equation.columns).dot(&weights).pow2().sum();
            *count += own.count;
        }
        sums
    }

    /// Moves one copy of equation `j`: `a` with `f` integrated out, and then `f` given it.
    fn update_equation(
        &self,
        layout: &Layout,
        data: &[Observations],
        j: usize,
        copy: usize,
        gibbs: &mut GibbsState<'_>,
    ) -> Result<()> {
        let (equation, k) = (&self.equations[j], data[0].regressors);
        let holds = |state: &usize| layout.copy_in(equation.part, *state) == copy && data[*state].count > 0.0;
        let states: Vec<usize> = (0..data.len()).filter(holds).collect();
        let mut rows = equation.prior.clone();
        for &state in &states {
            let own = data[state].root.select(Axis(1), &equation.columns)
                / equation.sd(layout, gibbs.values, state);
            rows.append(Axis(0), own.view()).expect("the same columns");
        }
        let root = triangle(&rows);
        let (marginal, mut determinants) = (root.slice(s![k.., k..]), Determinants::default());
        for &state in &states {
            let cofactors = self.cofactors(layout, gibbs.values, state, j)?;
            determinants.push(
                solve_lower(&marginal.t(), &cofactors.insert_axis(Axis(1))).remove_axis(Axis(1)),
                data[state].count,
            );
        }
        let current = marginal.dot(&equation.weights(layout, gibbs.values, copy).slice(s![k..]));
        let mut coordinates = normals((root.nrows(), 1), gibbs.rng);
        if !states.is_empty() {
            coordinates.slice_mut(s![k.., 0]).assign(&determinants.update(current, gibbs)?);
        }
        equation.store(&root, &coordinates, equation.ranges(layout, copy), gibbs.values);
        Ok(())
    }
}

impl Equations for System {
    fn with_switching_variances(&self) -> Option<&System> {
        self.equations
            .iter()
            .all(|equation| equation.part != 0 && equation.variance.is_some())
            .then_some(self)
    }

    fn standardise(&self, layout: &Layout, values: &mut [f64]) -> Result<()> {
        self.put_in_order(layout, values);
        Ok(())
    }

    fn form(&self, frame: &Structure, values: &[f64], state: usize) -> Result<Form> {
        let layout = &frame.layout;
        let (mut current, mut lagged) =
            (self.contemporaneous(layout, values, state), Array2::zeros(frame.design.shape()));
        for (j, equation) in self.equations.iter().enumerate() {
            let weights = equation.weights(layout, values, layout.copy_in(equation.part, state));
            let sd = equation.sd(layout, values, state);
            lagged.column_mut(j).iter_mut().zip(&weights).for_each(|(to, from)| *to = -from / sd);
            current.column_mut(j).mapv_inplace(|x| x / sd);
        }
        let inverse = invert(&current)?;
        Ok(Form {
            coefficients: lagged.dot(&inverse).as_standard_layout().into_owned(),
            impact: inverse.reversed_axes(),
            log_scale: triangle(&current.t()).diag().ln().sum(),
            whitening: current.reversed_axes(),
            mean: None,
            growth: None,
        })
    }

    fn draw_prior(&self, layout: &Layout, values: &mut [f64], rng: &mut Stream) -> Result<()> {
        for equation in &self.equations {
            if let Some(shared) = &equation.shared {
                shared.draw_prior(values, rng);
                continue;
            }
            for copy in 0..layout.copies(equation.part) {
                let coordinates = normals((equation.columns.len(), 1), rng);
                equation.store(&equation.prior, &coordinates, equation.ranges(layout, copy), values);
            }
        }
        self.variance_places(layout).for_each(|(_, places)| self.variances.draw_prior(&places, values, rng));
        self.put_in_order(layout, values);
        Ok(())
    }

    fn log_prior(&self, layout: &Layout, values: &[f64]) -> Result<f64> {
        let mut sum: f64 =
            self.variance_places(layout).map(|(_, places)| self.variances.log_prior(&places, values)).sum();
        if let Some(labels) = &self.labels {
            let is_in_order = labels.is_in_order(&self.contemporaneous(layout, values, 0));
            sum += if is_in_order { labels.log_orders() } else { f64::NEG_INFINITY };
        }
        for equation in &self.equations {
            if let Some(shared) = &equation.shared {
                sum += shared.log_prior(values);
                continue;
            }
            for copy in 0..layout.copies(equation.part) {
                let coordinates = equation.prior.dot(&equation.weights(layout, values, copy));
                // The sign convention keeps half of the normal.
                let side: f64 = if values[equation.ranges(layout, copy)[1].start] > 0.0 { 2.0 } else { 0.0 };
                sum += side.ln() + equation.prior.diag().ln().sum()
                    - 0.5 * (coordinates.pow2() + LN_TWO_PI).sum();
            }
        }
        Ok(sum)
    }

    fn update(&self, frame: &Structure, path: &[usize], gibbs: &mut GibbsState<'_>) -> Result<()> {
        let layout = &frame.layout;
        let data =
            (0..layout.states()).map(|state| frame.observations(path, state)).collect::<Result<Vec<_>>>()?;
        if let Some(labels) = &self.labels {
            self.relabel(layout, &labels.shuffled(gibbs.rng), gibbs.values);
            labels.pairs().for_each(|pair| self.rotate(layout, &data, pair, gibbs));
            gibbs.settle();
        }
        for (j, equation) in self.equations.iter().enumerate() {
            if let Some(shared) = &equation.shared {
                shared.update(&self.state_data(layout, &data, j, gibbs.values)?, gibbs);
                continue;
            }
            (0..layout.copies(equation.part))
                .try_for_each(|copy| self.update_equation(layout, &data, j, copy, gibbs))?;
            gibbs.settle();
        }
        for (equation, places) in self.variance_places(layout) {
            self.variances.update(&places, &Self::squares(layout, &data, equation, gibbs.values), gibbs);
            gibbs.settle();
        }
        if self.labels.is_some() {
            self.put_in_order(layout, gibbs.values);
            gibbs.settle();
        }
        Ok(())
    }
}

//! The Gibbs sampler of a structural VAR with stochastic volatility.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Step, slice_step};
use ndarray::{Array2, Axis, s};

use super::{PATH, VolatilitySvar};
use crate::dense::{normals, product, solve_upper, stacked_triangle};
use crate::design::Design;
use crate::error::Result;
use crate::paths::PathSweep;
use crate::var::{Contemporaneous, LinearShocks, PairRotation};

/// `A`, `B A` and the shocks that they give, each with a column for an equation.
struct Equations {
    current: Array2<f64>,
    lagged: Array2<f64>,
    shocks: Array2<f64>,
}

impl PathSweep for VolatilitySvar {
    fn sweep(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        self.relabel(&self.labels.shuffled(step.rng()), state);
        let sds = self.sds(state);
        self.draw_gaps(&sds, state, step.rng())?;
        let current = self.contemporaneous.matrix(state);
        let mut equations = self.draw_equations(&*self.design_at(state)?, &sds, current, step.rng())?;
        self.labels.pairs().for_each(|pair| equations.rotate(pair, &sds, step.rng()));
        for j in 0..self.shocks.len() {
            let own = &mut state[self.volatilities[j].clone()];
            self.volatility.update(&equations.shocks.column(j).to_vec(), own, step)?;
            self.rescale(&mut equations, j, own, step.rng());
        }
        self.put_equations(&equations.current, &equations.lagged, state)?;
        self.put_in_order(state);
        Ok(())
    }
}

impl Equations {
    fn rotate(&mut self, pair: [usize; 2], sds: &Array2<f64>, rng: &mut Stream) {
        let mut rotation = PairRotation::default();
        for (shocks, sds) in self.shocks.rows().into_iter().zip(sds.rows()) {
            let own = pair.map(|j| shocks[j]);
            rotation.add(pair.map(|j| sds[j].powi(-2)), own.map(|x| x * x), own[0] * own[1]);
        }
        let turn = rotation.draw(rng);
        for mut row in
            [&mut self.current, &mut self.lagged, &mut self.shocks].into_iter().flat_map(|all| all.rows_mut())
        {
            let [a, b] = pair.map(|j| row[j]);
            (0..2).for_each(|i| row[pair[i]] = a * turn[[0, i]] + b * turn[[1, i]]);
        }
    }
}

impl VolatilitySvar {
    /// For each equation, the root of the prior and the data over its shock's `sds`; and the law of `A` that these give,
    /// with `B` integrated out.
    pub(super) fn given_volatilities(
        &self,
        design: &Design,
        sds: &Array2<f64>,
    ) -> Result<(Vec<Array2<f64>>, Contemporaneous)> {
        let (k, weighted) =
            (design.regressors.len(), |own| stacked_triangle(&self.prior.root, &[&(&design.rows / &own)]));
        let roots = Vec::from_iter(sds.axis_chunks_iter(Axis(1), 1).map(weighted));
        let (equations, prior) = (self.contemporaneous.equations.clone(), self.prior.scale_root());
        let law = Contemporaneous::given_each(
            equations,
            &prior,
            |j| roots[j].slice(s![k.., k..]),
            design.periods() as f64,
        )?;
        Ok((roots, law))
    }

    /// Moves the `current` coefficients, and draws the lagged ones given them.
    fn draw_equations(
        &self,
        design: &Design,
        sds: &Array2<f64>,
        mut current: Array2<f64>,
        rng: &mut Stream,
    ) -> Result<Equations> {
        let ((roots, law), k) = (self.given_volatilities(design, sds)?, design.regressors.len());
        law.sweep(&mut current, Some(rng))?;
        let mut lagged = normals(design.shape(), rng);
        for (j, root) in roots.iter().enumerate() {
            let centre = root.slice(s![..k, k..]).dot(&current.column(j)) + lagged.column(j);
            lagged
                .slice_mut(s![.., j..=j])
                .assign(&solve_upper(&root.slice(s![..k, ..k]), &centre.insert_axis(Axis(1))));
        }
        Ok(Equations {
            shocks: product(&design.y(), &current) - product(&design.x(), &lagged),
            current,
            lagged,
        })
    }

    /// Scales equation `j` and its shock's sds together, which leaves the likelihood as it is. A persistent volatility and
    /// the scale of its equation would otherwise hold each other in place.
    fn rescale(&self, equations: &mut Equations, j: usize, volatility: &mut [f64], rng: &mut Stream) {
        let (k, path) = (equations.lagged.nrows(), self.volatility.shift_density(volatility));
        let (own, cross) = self.prior.root.slice(s![..k, ..]).split_at(Axis(1), k);
        let squares =
            (own.dot(&equations.lagged.column(j)) - cross.dot(&equations.current.column(j))).pow2().sum();
        let size = (k + self.contemporaneous.equations[j].free.len()) as f64;
        let of_current = self.contemporaneous.log_density_along(j, &equations.current.column(j));
        let log_density = |shift: f64| {
            path.at(shift) + 0.5 * (size * shift - squares * shift.exp()) + of_current((0.5 * shift).exp())
        };
        let shift = slice_step(0.0, 3.0 / (path.curvature + 0.5 * size).sqrt(), log_density, rng);
        volatility[PATH..].iter_mut().for_each(|log| *log += shift);
        [&mut equations.current, &mut equations.lagged]
            .into_iter()
            .for_each(|all| all.column_mut(j).mapv_inplace(|x| x * (0.5 * shift).exp()));
    }

    /// Draws the steps afresh, so that they need not suit the data that a state was made for.
    fn draw_gaps(&self, sds: &Array2<f64>, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let Some(hidden) = &self.gaps else { return Ok(()) };
        let (form, equations) = (self.form(state)?.0, self.contemporaneous.matrix(state).reversed_axes());
        let inverses =
            Vec::from_iter(sds.rows().into_iter().map(|own| &equations / &own.insert_axis(Axis(1))));
        let usual = LinearShocks::of_form(&self.design, &form)?;
        let to_errors = form.root()?.dot(&usual.whitenings[0]);
        let shocks = LinearShocks {
            whitenings: inverses.iter().map(|inverse| product(inverse, &to_errors)).collect(),
            of_period: (0..sds.nrows()).map(|t| (t, 1.0)).collect(),
            ..usual
        };
        state[self.steps.clone()]
            .copy_from_slice(&hidden.law_of_steps(&hidden.guesses.values(), &shocks).draw(rng)?);
        Ok(())
    }

    /// A draw as if the variances were constant, with volatilities that fit its shocks.
    pub(super) fn first(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let (mut state, sds) = (vec![0.0; self.layout.width], Array2::ones(self.design.y().dim()));
        let mut current = self.contemporaneous.draw_normal(rng);
        self.given_volatilities(&self.design, &sds)?.1.sweep(&mut current, Some(rng))?;
        let equations = self.draw_equations(&self.design, &sds, current, rng)?;
        self.put_equations(&equations.current, &equations.lagged, &mut state)?;
        for (at, shocks) in self.volatilities.iter().zip(equations.shocks.columns()) {
            state[at.clone()].copy_from_slice(&self.volatility.start(&shocks.to_vec(), rng)?);
        }
        self.put_in_order(&mut state);
        Ok(state)
    }
}

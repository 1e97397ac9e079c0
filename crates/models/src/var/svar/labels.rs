//! Which shock is which, where only their variances tell them apart.
//!
//! Equations with the same variables can change places, and each can change its sign, without changing the prior or
//! the likelihood. A sampler ends each sweep in one [fixed](ShockLabels::fixed) order. That rule can cut through a
//! peak of the posterior, so the draws of a run are then [aligned](ShockLabels::alignment) with their own centre.

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::ln_gamma;
use macrobayes_mcmc::slice_step;
use ndarray::{Array2, ArrayRef2, Axis};
use rand::RngExt;

use super::invert;
use crate::dense::product;
use crate::error::Result;

/// If on average more than this of one shock is another's at the centre, the draws mix them. With no information at
/// all it is 0.18.
const MIXED: f64 = 0.08;

/// For each equation, the one that takes its place, and the sign of that.
pub(crate) type Relabelling = Vec<(usize, f64)>;

#[derive(Clone, Debug)]
pub(crate) struct ShockLabels {
    /// The equations that can change places.
    groups: Vec<Vec<usize>>,
    /// The variable that each is named after.
    own: Vec<usize>,
    /// Each equation is signed to have a positive product with its column of these.
    pub(super) sides: Array2<f64>,
}

/// The inverse of a contemporaneous matrix that all others are held against.
pub(crate) struct Alignment<'a>(&'a ShockLabels, Array2<f64>);

/// The column for each row that makes the sum of the `gains` largest, by the Hungarian method.
fn best_assignment(gains: &Array2<f64>) -> Vec<usize> {
    let n = gains.nrows();
    let (mut of_row, mut of_column, mut holder) = (vec![0.0; n], vec![0.0; n + 1], vec![n; n + 1]);
    for row in 0..n {
        // Column `n` stands for the start of a path that ends at a free column.
        let (mut at, mut slack, mut before, mut is_reached) =
            (n, vec![f64::INFINITY; n], vec![n; n], vec![false; n + 1]);
        holder[n] = row;
        while holder[at] < n {
            is_reached[at] = true;
            for j in (0..n).filter(|&j| !is_reached[j]) {
                let cost = -gains[[holder[at], j]] - of_row[holder[at]] - of_column[j];
                if cost < slack[j] {
                    (slack[j], before[j]) = (cost, at);
                }
            }
            at = (0..n)
                .filter(|&j| !is_reached[j])
                .min_by(|&a, &b| slack[a].total_cmp(&slack[b]))
                .unwrap_or_default();
            let least = slack[at];
            for j in 0..=n {
                if is_reached[j] {
                    of_row[holder[j]] += least;
                    of_column[j] -= least;
                } else {
                    slack[j] -= least;
                }
            }
        }
        while at < n {
            (holder[at], at) = (holder[before[at]], before[at]);
        }
    }
    let mut columns = vec![0; n];
    (0..n).for_each(|j| columns[holder[j]] = j);
    columns
}

pub(crate) fn relabelled(matrix: &ArrayRef2<f64>, relabelling: &[(usize, f64)]) -> Array2<f64> {
    Array2::from_shape_fn(matrix.dim(), |(i, j)| relabelling[j].1 * matrix[[i, relabelling[j].0]])
}

impl ShockLabels {
    /// From each equation's variables, and whether it has nothing else to tell it from others. Where equations that
    /// can change places begin with the same variable, each is given another of them to begin with.
    pub(crate) fn new(members: &mut [Vec<usize>], is_plain: impl Fn(usize) -> bool) -> Self {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for j in 0..members.len() {
            let is_like = |i: usize| {
                members[i].len() == members[j].len() && members[i].iter().all(|row| members[j].contains(row))
            };
            match groups.iter_mut().find(|group| is_plain(j) && is_plain(group[0]) && is_like(group[0])) {
                Some(group) => group.push(j),
                None => groups.push(vec![j]),
            }
        }
        for group in &groups {
            if group.iter().any(|&i| group.iter().any(|&j| i < j && members[i][0] == members[j][0])) {
                let listed = members[group[0]].clone();
                for (&j, &own) in group.iter().zip(&listed) {
                    members[j].sort_by_key(|&row| row != own);
                }
            }
        }
        let own = Vec::from_iter(members.iter().map(|rows| rows[0]));
        Self { groups, sides: Array2::eye(own.len()).select(Axis(1), &own), own }
    }

    /// Each two equations that can change places.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        self.groups
            .iter()
            .flat_map(|group| (1..group.len()).flat_map(move |b| (0..b).map(move |a| [group[a], group[b]])))
    }

    /// The log of the number of orders.
    pub(crate) fn log_orders(&self) -> f64 {
        self.groups.iter().map(|group| ln_gamma(group.len() as f64 + 1.0)).sum()
    }

    /// The order with the largest total `gain` of a place and an equation, and the signs of `side`.
    fn best(&self, gain: impl Fn(usize, usize) -> f64, side: impl Fn(usize, usize) -> f64) -> Relabelling {
        let mut relabelling = vec![(0, 1.0); self.own.len()];
        for group in &self.groups {
            // A coefficient may be zero, or no number in a chain that is about to fail.
            let gains = Array2::from_shape_fn([group.len(); 2], |(a, b)| gain(group[a], group[b]));
            let gains = gains.mapv(|gain| if gain.is_finite() { gain } else { -1e3 });
            for (&place, from) in group.iter().zip(best_assignment(&gains)) {
                relabelling[place] = (group[from], side(place, group[from]).signum());
            }
        }
        relabelling
    }

    /// The order in which the coefficients of the equations' own variables have the largest product. It does not
    /// depend on any units.
    pub(crate) fn fixed(&self, matrix: &ArrayRef2<f64>) -> Relabelling {
        self.best(
            |place, j| matrix[[self.own[place], j]].abs().ln(),
            |place, j| self.sides.column(place).dot(&matrix.column(j)),
        )
    }

    pub(crate) fn is_in_order(&self, matrix: &ArrayRef2<f64>) -> bool {
        self.fixed(matrix).into_iter().eq((0..self.own.len()).map(|j| (j, 1.0)))
    }

    /// A random order. A sweep begins with one, since its steps are right for the posterior of all orders together.
    pub(crate) fn shuffled(&self, rng: &mut Stream) -> Relabelling {
        let mut relabelling = Vec::from_iter((0..self.own.len()).map(|j| (j, 1.0)));
        for group in &self.groups {
            (1..group.len())
                .for_each(|last| relabelling.swap(group[last], group[rng.random_range(0..=last)]));
        }
        relabelling
    }

    /// From some draws of the matrix, of which there must be one. Their centre is put in the fixed order.
    pub(crate) fn alignment(&self, matrices: &[Array2<f64>]) -> Result<Alignment<'_>> {
        let mut centre = matrices[matrices.len() / 2].clone();
        for _ in 0..4 {
            let alignment = Alignment(self, invert(&centre)?);
            let add =
                |sum: Array2<f64>, matrix: &Array2<f64>| sum + relabelled(matrix, &alignment.nearest(matrix));
            centre = matrices.iter().fold(Array2::zeros(centre.dim()), add) / matrices.len() as f64;
        }
        Ok(Alignment(self, invert(&relabelled(&centre, &self.fixed(&centre)))?))
    }
}

impl Alignment<'_> {
    /// The correlations of the shocks at the centre, by row, with those of a `matrix`.
    fn correlations(&self, matrix: &ArrayRef2<f64>) -> Array2<f64> {
        let weights = product(&self.1, matrix);
        &weights / &weights.pow2().sum_axis(Axis(0)).sqrt()
    }

    /// The order and signs in which a matrix is nearest to the centre.
    pub(crate) fn nearest(&self, matrix: &ArrayRef2<f64>) -> Relabelling {
        let correlations = self.correlations(matrix);
        self.0.best(|place, j| correlations[[place, j]].abs(), |place, j| correlations[[place, j]])
    }

    /// A warning for each two of the `shocks` that these draws hardly tell apart.
    pub(crate) fn warnings(&self, matrices: &[Array2<f64>], shocks: &[String]) -> Vec<String> {
        let add = |sum: Array2<f64>, matrix: &Array2<f64>| {
            sum + self.correlations(&relabelled(matrix, &self.nearest(matrix))).pow2()
        };
        let shares = matrices.iter().fold(Array2::zeros(self.1.dim()), add) / matrices.len() as f64;
        let mixed = self.0.pairs().filter(|&[i, j]| shares[[i, j]] + shares[[j, i]] > 2.0 * MIXED);
        let warning = |[i, j]: [usize; 2]| {
            format!(
                "the draws mix the shocks {:?} and {:?} in nearly any proportion, as when their variances move alike; \
                 exclude a variable from one of their equations",
                shocks[i], shocks[j]
            )
        };
        mixed.map(warning).collect()
    }
}

/// Turning two equations that can change places into each other leaves their prior and the determinant as they are. So
/// the angle has a simple law, and can go far further than one equation can while the other stays.
#[derive(Default)]
pub(crate) struct PairRotation {
    /// The factors on the squared sine, and on twice the sine times the cosine, in the sum of squared shocks.
    squares: f64,
    products: f64,
}

impl PairRotation {
    /// Adds periods in which the two shocks have these `precisions`, sums of `squares` and sum of products.
    pub(crate) fn add(&mut self, precisions: [f64; 2], squares: [f64; 2], product: f64) {
        self.squares += (precisions[0] - precisions[1]) * (squares[1] - squares[0]);
        self.products += (precisions[0] - precisions[1]) * product;
    }

    /// Draws the angle, and gives the matrix that takes the two, as columns, to their new values.
    pub(crate) fn draw(&self, rng: &mut Stream) -> Array2<f64> {
        let log_density = |angle: f64| {
            let (sine, cosine) = angle.sin_cos();
            -0.5 * sine * (sine * self.squares + 2.0 * cosine * self.products)
        };
        let (sine, cosine) = slice_step(0.0, 1.0, log_density, rng).sin_cos();
        ndarray::array![[cosine, -sine], [sine, cosine]]
    }
}

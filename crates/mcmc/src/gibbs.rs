use macrobayes_distributions::Stream;

use crate::error::Result;
use crate::{Kernel, Quantity, Step};

/// The parameters and latent variables of a [`Gibbs`] sampler.
pub trait GibbsState: Send {
    /// What [`record`](Self::record) writes, in order.
    fn quantities(&self) -> Vec<Quantity>;

    /// Writes every element of every quantity.
    fn record(&self, values: &mut [f64]);
}

type Start<'a, S> = Box<dyn Fn(&mut Stream) -> Result<S> + Sync + 'a>;
type Block<'a, S, W> = Box<dyn Fn(&mut S, &mut W, &mut Step<'_>) -> Result<()> + Sync + 'a>;

/// A kernel that updates a state `S` block by block, with scratch space `W` for each chain.
///
/// A block draws from a conditional distribution, or makes a Metropolis step on one through
/// [`Proposal::update`](crate::Proposal::update).
///
/// ```
/// use macrobayes_distributions::standard_normal;
/// use macrobayes_mcmc::{Gibbs, GibbsState, Quantity, Sampler};
///
/// struct Pair([f64; 2]);
///
/// impl GibbsState for Pair {
///     fn quantities(&self) -> Vec<Quantity> {
///         vec![Quantity::scalar("x").axis(["first", "second"])]
///     }
///     fn record(&self, values: &mut [f64]) {
///         values.copy_from_slice(&self.0);
///     }
/// }
///
/// // Two standard normals with correlation 0.6.
/// let mut gibbs = Gibbs::<Pair>::new(|_| Ok(Pair([0.0; 2])))?;
/// for i in 0..2 {
///     gibbs = gibbs.block(move |Pair(x), _, step| {
///         x[i] = 0.6 * x[1 - i] + 0.8 * standard_normal(step.rng());
///         Ok(())
///     });
/// }
/// let draws = Sampler::new().run(&gibbs)?.into_draws();
/// assert!(draws.mean("x[second]")?.abs() < 0.1);
/// # Ok::<(), macrobayes_mcmc::McmcError>(())
/// ```
pub struct Gibbs<'a, S, W = ()> {
    quantities: Vec<Quantity>,
    start: Start<'a, S>,
    blocks: Vec<Block<'a, S, W>>,
}

impl<'a, S: GibbsState, W: Default> Gibbs<'a, S, W> {
    /// A sweep with no blocks yet, whose chains begin at a state from `start`.
    pub fn new(start: impl Fn(&mut Stream) -> Result<S> + Sync + 'a) -> Result<Self> {
        Ok(Self {
            quantities: start(&mut Stream::new(0, 0))?.quantities(),
            start: Box::new(start),
            blocks: Vec::new(),
        })
    }

    /// Adds a block to the end of the sweep.
    #[must_use]
    pub fn block(mut self, update: impl Fn(&mut S, &mut W, &mut Step<'_>) -> Result<()> + Sync + 'a) -> Self {
        self.blocks.push(Box::new(update));
        self
    }
}

impl<S: GibbsState, W: Default> Kernel for Gibbs<'_, S, W> {
    type State = S;
    type Workspace = W;

    fn quantities(&self) -> Vec<Quantity> {
        self.quantities.clone()
    }

    fn workspace(&self) -> W {
        W::default()
    }

    fn start(&self, _: &mut W, rng: &mut Stream) -> Result<S> {
        (self.start)(rng)
    }

    fn step(&self, state: &mut S, workspace: &mut W, step: &mut Step<'_>) -> Result<()> {
        self.blocks.iter().try_for_each(|update| update(state, workspace, step))
    }

    fn record(&self, state: &S, values: &mut [f64]) {
        state.record(values);
    }
}

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::InverseGammaVariance;
use macrobayes_mcmc::Quantity;

use super::{Asset, ConditionalCapm, Deviation, Form};
use crate::ModelError;
use crate::blocks::{Normals, ScalarPath};
use crate::design::check_complete;
use crate::error::{Result, require};
use crate::factor::builder::owned;
use crate::factor::pattern::too_few;
use crate::factor::plan::{moments, pooled_sd};
use crate::paths::Layout;

/// Checks a [`ConditionalCapm`].
///
/// The instruments are standardised. With `s` the pooled standard deviation of the assets' returns:
///
/// | Part | Prior | Default |
/// |---|---|---|
/// | `a` | `N(0, (alpha_sd s)²)` | 0.5 |
/// | `b` | The constant is `N(1, 1)`, or `N(0, 1)` for a latent market; the others are `N(0, beta_sd²)` | 0.3 |
/// | The stationary sd of `v` | Half-normal with scale `beta_sd` | |
/// | The persistence of `v` | `N(0, 1)`, cut to `(-1, 1)` | |
/// | `c` | `N(0, (s / 2)²)` | |
/// | Variances of `e` and `u` | `IG(1, 0.05 s²)`; for a latent market, that of `u` is `s²` | |
#[derive(Debug)]
#[must_use]
pub struct CapmBuilder {
    data: std::result::Result<Dataset, DataError>,
    assets: Vec<String>,
    market: Option<String>,
    instruments: Vec<String>,
    alpha_sd: f64,
    beta_sd: f64,
    alpha_shocks: Option<f64>,
    unscaled: bool,
    kept: Option<usize>,
}

impl ConditionalCapm {
    /// For the excess returns of some `assets`, with a latent market and no instrument but a
    /// constant. The first row of the data only supplies instruments.
    pub fn builder(data: impl IntoDataset, assets: impl IntoIterator<Item = impl AsRef<str>>) -> CapmBuilder {
        CapmBuilder {
            data: data.into_dataset(),
            assets: owned(assets),
            market: None,
            instruments: Vec::new(),
            alpha_sd: 0.5,
            beta_sd: 0.3,
            alpha_shocks: None,
            unscaled: false,
            kept: None,
        }
    }
}

impl CapmBuilder {
    /// Takes a series for the market's excess return.
    pub fn market(self, series: &str) -> Self {
        Self { market: Some(series.into()), ..self }
    }

    /// Sets the instruments, which the model lags by a period. They may have no gaps.
    pub fn instruments(self, series: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { instruments: owned(series), ..self }
    }

    /// Sets the prior size of the alphas, in standard deviations of the returns. Near zero, the CAPM holds.
    pub fn alpha_sd(self, alpha_sd: f64) -> Self {
        Self { alpha_sd, ..self }
    }

    /// Sets the prior size of the movements in the betas.
    pub fn beta_sd(self, beta_sd: f64) -> Self {
        Self { beta_sd, ..self }
    }

    /// Adds a stationary AR(1) to each alpha too (Canova 2007, equation 11.5). Its standard deviation `alpha_sd`
    /// is half-normal with this `scale`, in standard deviations of the returns. Its `alpha_persistence` has the
    /// prior of that of `v`.
    pub fn alpha_shocks(self, scale: f64) -> Self {
        Self { alpha_shocks: Some(scale), ..self }
    }

    /// Leaves the instruments as they are and takes `s` to be 1, so that the prior does not depend on the data.
    pub fn unscaled(self) -> Self {
        Self { unscaled: true, ..self }
    }

    /// Sets the most paths that a chain keeps; see [`ChainState`](crate::ChainState).
    pub fn kept_paths(self, most: usize) -> Self {
        Self { kept: Some(most), ..self }
    }

    /// Checks the data and the prior.
    pub fn build(self) -> Result<ConditionalCapm> {
        let valid =
            [self.alpha_sd, self.beta_sd].iter().chain(&self.alpha_shocks).all(|x| (1e-50..1e50).contains(x));
        require(valid, "prior sizes of the alphas and betas", "positive and finite")?;
        require(!self.assets.is_empty(), "number of assets", "at least 1")?;
        if self.market.is_none() && self.assets.len() < 3 {
            return Err(too_few("a latent market".into(), 3, self.assets));
        }
        let traded: Vec<&String> = self.assets.iter().chain(&self.market).collect();
        // A return may be an instrument too, since those are lagged.
        let others = self.instruments.iter().filter(|name| !traded.contains(name));
        let data = self.data?.select(traded.iter().copied().chain(others))?;
        let (dates, size) = (data.periods(), self.instruments.len() + 1);
        if dates.len() < 4 {
            return Err(ModelError::TooFewRows { found: dates.len(), needed: 4 });
        }
        let (periods, returns) =
            (dates.len() - 1, data.select(&traded)?.between(dates[1], dates[dates.len() - 1])?);
        let pooled = pooled_sd(&moments(&returns)?[..self.assets.len()]);
        let (unit, mut instruments) = (if self.unscaled { 1.0 } else { pooled }, vec![vec![1.0]; periods]);
        if size > 1 {
            let lagged = data.select(&self.instruments)?.between(dates[0], dates[periods - 1])?;
            check_complete(&lagged, 0)?;
            for (series, units) in lagged.values().columns().into_iter().zip(moments(&lagged)?) {
                let (centre, scale) = if self.unscaled { (0.0, 1.0) } else { units };
                instruments.iter_mut().zip(series).for_each(|(row, x)| row.push((x - centre) / scale));
            }
        }

        let mut layout = Layout::keeping(self.kept)?;
        let assets: Vec<Asset> = (0..self.assets.len())
            .map(|i| {
                let coefficients = layout.reserve(2 * size);
                let [persistence, sd, error_sd] = [0; 3].map(|_| layout.reserve(1).start);
                let beta = Deviation { persistence, sd, scale: self.beta_sd, path: layout.reserve(periods) };
                let alpha = self.alpha_shocks.map(|scale| {
                    let [persistence, sd] = [0; 2].map(|_| layout.reserve(1).start);
                    Deviation { persistence, sd, scale: scale * unit, path: layout.reserve(periods) }
                });
                Asset { coefficients, beta, alpha, error_sd, returns: returns.values().column(i).to_vec() }
            })
            .collect();
        let (premium, market_sd, market) =
            (layout.reserve(size), layout.reserve(1).start, layout.reserve(periods));
        let terms = [&["constant".into()], &self.instruments[..]].concat();
        let by_asset = |name: &str| Quantity::scalar(name).axis(&self.assets);
        for (name, skipped) in [("alpha", 0), ("beta", size)] {
            let places = assets.iter().flat_map(|asset| asset.coefficients.clone().skip(skipped).take(size));
            layout.show(by_asset(name).axis(&terms), places, |x| x);
        }
        layout.show(by_asset("beta_persistence"), assets.iter().map(|asset| asset.beta.persistence), |x| x);
        layout.show(by_asset("beta_sd"), assets.iter().map(|asset| asset.beta.sd), |x| x);
        if self.alpha_shocks.is_some() {
            let alphas = assets.iter().filter_map(|asset| asset.alpha.as_ref());
            layout.show(by_asset("alpha_persistence"), alphas.clone().map(|alpha| alpha.persistence), |x| x);
            layout.show(by_asset("alpha_sd"), alphas.map(|alpha| alpha.sd), |x| x);
        }
        layout.show(by_asset("error_sd"), assets.iter().map(|asset| asset.error_sd), |x| x);
        layout.show(Quantity::scalar("premium").axis(&terms), premium.clone(), |x| x);
        if self.market.is_some() {
            layout.show(Quantity::scalar("market_sd"), [market_sd], |x| x);
        }

        let constant = (f64::from(self.market.is_some()), 1.0);
        let coefficients =
            [vec![(0.0, self.alpha_sd * unit); size], vec![constant], vec![(0.0, self.beta_sd); size - 1]];
        let form = Form {
            observed: self.market.map(|_| returns.values().column(assets.len()).to_vec()),
            asset_prior: Normals::new("prior of the alphas and betas", coefficients.concat())?,
            premium_prior: Normals::new("prior of the market's premium", vec![(0.0, 0.5 * unit); size])?,
            variance_prior: InverseGammaVariance::from_shape_scale(1.0, 0.05 * unit * unit)?,
            returns: returns.select(&self.assets)?,
            data,
            instruments,
            assets,
            market,
            premium,
            market_sd,
            unit,
        };
        Ok(ConditionalCapm { form: form.into(), layout, scalar: ScalarPath::default() })
    }
}

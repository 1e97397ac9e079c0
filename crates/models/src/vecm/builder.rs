use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_linalg::Svd;
use ndarray::{Array1, Array2, ArrayRef2, Axis, aview1, concatenate, s};

use super::Vecm;
use super::form::Shape;
use super::sweep::{LongRunLaw, Stage};
use crate::Comparison;
use crate::design::{Design, Terms};
use crate::error::{Result, check_shape, require};
use crate::var::{Hidden, Minnesota, VarPrior};

/// The prior standard deviation of a relation's mean, from its value at the first levels, in
/// units of one error.
const CONSTANT_SD: f64 = 10.0;

/// The prior of a [`Vecm`]'s cointegration vectors.
///
/// Directions are measured with each variable in units of its prior scale, so that the units of
/// the data do not matter.
#[derive(Clone, Debug)]
pub struct CointegrationPrior(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Normalised { mean: Array2<f64>, sd: Array2<f64> },
    Space(Option<(Array2<f64>, f64)>),
    KleibergenPaap,
}

impl CointegrationPrior {
    /// Independent normal priors on `B` in `beta' = [I B']`, which has a row for each variable after
    /// the first `rank` (Del Negro and Schorfheide 2010, section 3.2).
    pub fn normalised(mean: &ArrayRef2<f64>, sd: &ArrayRef2<f64>) -> Self {
        Self(Kind::Normalised { mean: mean.to_owned(), sd: sd.to_owned() })
    }

    /// Uniform over the spaces that the vectors can span (Strachan and Inder 2004). The default.
    pub fn uniform() -> Self {
        Self(Kind::Space(None))
    }

    /// Centred on the space of the columns of `vectors` (Koop, León-González and Strachan 2010).
    /// The variance in other directions is `looseness` times as large: 1 is uniform.
    pub fn near(vectors: &ArrayRef2<f64>, looseness: f64) -> Self {
        Self(Kind::Space(Some((vectors.to_owned(), looseness))))
    }

    /// The prior of Kleibergen and Paap (2002), which is one of `alpha` too: the elements of `alpha beta'` are
    /// normal with the [`adjustment_sd`](VecmBuilder::adjustment_sd), given that the matrix has the model's rank.
    ///
    /// The space is uniform, and the density vanishes where `alpha` loses rank and so leaves `beta` unidentified.
    /// With an infinite sd it is equation (51) of Del Negro and Schorfheide (2010).
    pub fn kleibergen_paap() -> Self {
        Self(Kind::KleibergenPaap)
    }

    fn law(
        &self,
        shape: &Shape,
        units: &Minnesota,
        (adjustment_mean, adjustment_sd): (Array2<f64>, f64),
    ) -> Result<LongRunLaw> {
        let (n, r, scales) =
            (shape.design.variables(), shape.rank, aview1(&units.scales).insert_axis(Axis(1)));
        // The mean of `beta`, each column's factor, and the size of each relation's error.
        let (mean, factors, sizes) = match &self.0 {
            Kind::Normalised { mean, sd } => {
                check_shape("prior mean of the cointegration vectors", mean.shape(), &[n - r, r])?;
                check_shape("prior sd of the cointegration vectors", sd.shape(), &[n - r, r])?;
                let valid = mean.iter().chain(sd).all(|x| x.is_finite()) && sd.iter().all(|&x| x > 0.0);
                require(
                    valid,
                    "prior of the cointegration vectors",
                    "finite, with positive standard deviations",
                )?;
                let factor =
                    |j| concatenate![Axis(0), Array2::zeros((r, n - r)), Array2::from_diag(&sd.column(j))];
                (
                    concatenate![Axis(0), Array2::eye(r), mean.view()],
                    (0..r).map(factor).collect(),
                    aview1(&units.scales[..r]).to_owned(),
                )
            }
            Kind::KleibergenPaap => {
                (Array2::zeros((n, r)), vec![Array2::<f64>::eye(n) / scales; r], Array1::ones(r))
            }
            Kind::Space(centre) => {
                require(
                    adjustment_sd.is_finite(),
                    "prior of the adjustment",
                    "proper under a prior on the space",
                )?;
                let mut root = Array2::eye(n);
                if let Some((vectors, looseness)) = centre {
                    check_shape(
                        "central cointegration vectors",
                        vectors.shape(),
                        &[n, vectors.ncols().max(1)],
                    )?;
                    require(
                        *looseness > 0.0 && *looseness <= 1.0,
                        "looseness of the prior on the space",
                        "above 0 and at most 1",
                    )?;
                    let svd = Svd::new(&(vectors * &scales))?;
                    let basis = svd.u().slice_move(s![.., ..svd.rank(1e-10 * svd.values()[0])]);
                    root = root * looseness.sqrt() + basis.dot(&basis.t()) * (1.0 - looseness.sqrt());
                }
                (Array2::zeros((n, r)), vec![root / scales; r], Array1::ones(r))
            }
        };
        // A restricted constant is centred so that each relation holds at the first levels.
        let offset = -&aview1(&units.levels).insert_axis(Axis(0));
        let centred = |matrix: Array2<f64>| {
            if shape.restricted { concatenate![Axis(0), matrix, offset.dot(&matrix)] } else { matrix }
        };
        let complete = |(factor, size): (Array2<f64>, &f64)| {
            let mut own = Array2::zeros((shape.sizes().1, usize::from(shape.restricted)));
            own.slice_mut(s![n.., ..]).fill(CONSTANT_SD * size);
            concatenate![Axis(1), centred(factor), own]
        };
        Ok(LongRunLaw {
            mean: centred(mean),
            factors: factors.into_iter().zip(&sizes).map(complete).collect(),
            adjustment_mean,
            tightness: sizes / adjustment_sd,
            is_space: self.is_space(),
            is_orthonormal: r > 0 && matches!(self.0, Kind::KleibergenPaap),
        })
    }

    fn is_space(&self) -> bool {
        !matches!(self.0, Kind::Normalised { .. })
    }
}

/// Checks a [`Vecm`].
#[derive(Debug)]
#[must_use]
pub struct VecmBuilder {
    data: std::result::Result<Dataset, DataError>,
    settings: Settings,
}

#[derive(Debug)]
struct Settings {
    lags: usize,
    rank: usize,
    terms: Terms,
    restricted: bool,
    cointegration: CointegrationPrior,
    adjustment_mean: Option<Array2<f64>>,
    adjustment_sd: f64,
    short_run: VarPrior,
}

impl Vecm {
    /// A model of all the series, with two lags in levels, one relation and a free constant.
    pub fn builder(data: impl IntoDataset) -> VecmBuilder {
        let settings = Settings {
            lags: 2,
            rank: 1,
            terms: Terms::constant(),
            restricted: false,
            cointegration: CointegrationPrior::uniform(),
            adjustment_mean: None,
            adjustment_sd: 0.2,
            short_run: Minnesota::default().own_lag(0.0).tightness(0.5).into(),
        };
        VecmBuilder { data: data.into_dataset(), settings }
    }
}

impl VecmBuilder {
    /// Sets the number of lags in levels, which is one more than that of the differences.
    pub fn lags(mut self, lags: usize) -> Self {
        self.settings.lags = lags;
        self
    }

    /// Sets the number of cointegration relations.
    pub fn rank(mut self, rank: usize) -> Self {
        self.settings.rank = rank;
        self
    }

    /// Puts the constant inside the relations, so that the variables have no drift.
    pub fn restricted_constant(mut self) -> Self {
        (self.settings.terms.constant, self.settings.restricted) = (true, true);
        self
    }

    /// Leaves the constant out.
    pub fn without_constant(mut self) -> Self {
        (self.settings.terms.constant, self.settings.restricted) = (false, false);
        self
    }

    /// Adds centred dummies for all quarters or months but the last.
    pub fn seasonal_dummies(mut self) -> Self {
        self.settings.terms.seasonal = true;
        self
    }

    /// Sets the prior of the cointegration vectors.
    pub fn cointegration_prior(mut self, prior: CointegrationPrior) -> Self {
        self.settings.cointegration = prior;
        self
    }

    /// Sets the prior mean of `alpha`, by variable and relation: how much of a relation's gap each variable makes
    /// up in a period, with the sign that closes it. It needs a [normalised](CointegrationPrior::normalised) prior,
    /// since otherwise `alpha` has neither a sign nor a scale.
    pub fn adjustment_mean(mut self, mean: &ArrayRef2<f64>) -> Self {
        self.settings.adjustment_mean = Some(mean.to_owned());
        self
    }

    /// Sets the prior standard deviation of `alpha`, with each variable and relation in units of
    /// its error: 0.2 by default. Under a normalised prior, or Kleibergen and Paap's, it may be infinite.
    pub fn adjustment_sd(mut self, sd: f64) -> Self {
        self.settings.adjustment_sd = sd;
        self
    }

    /// Sets a flat or conjugate prior of the lagged differences, the free terms and the covariance.
    /// The default is `Minnesota::default().own_lag(0.0).tightness(0.5)`. A Minnesota prior's scales
    /// and levels serve the other priors too.
    pub fn short_run_prior(mut self, prior: impl Into<VarPrior>) -> Self {
        self.settings.short_run = prior.into();
        self
    }

    /// Checks the data and the priors.
    ///
    /// # Errors
    ///
    /// - [`Missing`](crate::ModelError::Missing) or [`TooFewRows`](crate::ModelError::TooFewRows) if the
    ///   data have a gap, or are too short for the lags.
    /// - [`Setting`](crate::ModelError::Setting) if the rank exceeds the number of variables, or a prior is
    ///   not allowed.
    pub fn build(self) -> Result<Vecm> {
        self.settings.build(self.data?, self.settings.rank)
    }

    /// As [`build`](Self::build), for data with gaps, which are drawn with the parameters.
    ///
    /// # Errors
    /// Those of `build`, but for the gaps, and if the prior is improper while too few periods have all their values and lags.
    pub fn build_with_gaps(self) -> Result<Vecm> {
        let ((guesses, gaps), mut settings) = (Hidden::guessed(self.data?)?, self.settings);
        settings.short_run = settings.short_run.for_gaps(&gaps, settings.lags)?;
        let model = settings.build(guesses, settings.rank)?;
        gaps.iter().try_for_each(|hidden| hidden.check_proper(&model.shape.design, &model.prior))?;
        Ok(Vecm { gaps, ..model })
    }

    /// The probability of each rank from 0 to the number of variables, by their
    /// [marginal likelihoods](Vecm::marginal_likelihood). The prior must be on the space.
    pub fn compare_ranks(self, seed: u64) -> Result<Comparison> {
        let (data, settings) = (self.data?, self.settings);
        require(
            settings.cointegration.is_space(),
            "prior for comparing ranks",
            "on the cointegration space",
        )?;
        let evidence = |rank| {
            Ok((format!("rank {rank}"), settings.build(data.clone(), rank)?.marginal_likelihood(seed)?))
        };
        Comparison::new((0..=data.names().len()).map(evidence).collect::<Result<Vec<_>>>()?)
    }
}

impl Settings {
    /// The prior mean of `alpha'`, and its sd.
    fn adjustment(&self, shape: &Shape) -> Result<(Array2<f64>, f64)> {
        let (n, r) = (shape.design.variables(), shape.rank);
        let Some(mean) = &self.adjustment_mean else {
            return Ok((Array2::zeros((r, n)), self.adjustment_sd));
        };
        let setting = "prior of the cointegration vectors, if the adjustment has a prior mean,";
        require(!self.cointegration.is_space(), setting, "normalised")?;
        check_shape("prior mean of the adjustment", mean.shape(), &[n, r])?;
        let is_finite = mean.iter().all(|x| x.is_finite()) && self.adjustment_sd.is_finite();
        require(is_finite, "prior mean and sd of the adjustment", "finite")?;
        Ok((mean.t().to_owned(), self.adjustment_sd))
    }

    fn build(&self, data: Dataset, rank: usize) -> Result<Vecm> {
        require(self.lags > 0, "number of lags", "at least 1")?;
        require(rank <= data.names().len(), "cointegration rank", "at most the number of variables")?;
        require(self.adjustment_sd > 0.0, "prior sd of the adjustment", "positive")?;
        let design = Design::checked(data, self.lags, self.terms.clone())?;
        let short_run = self.short_run.clone().resolved(&design, design.periods())?;
        let units = match short_run.minnesota() {
            Some(minnesota) => minnesota.clone(),
            None => Minnesota::default().resolved(&design, design.periods())?,
        };
        require(!units.has_dummies(), "short-run prior", "free of unit-root dummies")?;
        let shape = Shape { design: design.into(), restricted: self.restricted, rank };
        let (prior, data) = (short_run.conjugate_law(&shape.frame())?, shape.observations()?);
        let long_run = self.cointegration.law(&shape, &units, self.adjustment(&shape)?)?;
        let stage = Stage::new(&prior, &data, 1.0);
        if !prior.is_proper() {
            // Enough for Johansen's estimate is enough for any posterior.
            super::Johansen::new(&shape, &data)?;
        }
        Ok(Vecm { shape, data, prior, long_run, stage, units, gaps: None })
    }
}

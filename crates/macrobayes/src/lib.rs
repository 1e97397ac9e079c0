//! Bayesian macroeconometrics with tested, fast samplers.
//!
//! This crate re-exports the layers of the library. Most programs need only the [`prelude`].
//!
//! ```
//! use macrobayes::prelude::*;
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let data = samples::us_quarterly().between("1984Q1", "2007Q4")?;
//! let m = Equations::new();
//! let gap = m.variable("gap");
//! let rho = m.parameter("rho", Prior::beta(0.5, 0.2)?);
//! let sd = m.parameter("sd", Prior::inverse_gamma_sd(1.0, 2.0)?);
//! m.equation(gap, rho * gap.lag(1) + m.shock("e", sd));
//! m.observe("infl", gap + m.parameter("mean", Prior::normal(2.0, 1.0)?));
//!
//! let posterior = Dsge::builder(&data, &m.build()?).build()?.sample(&Sampler::new().seed(1))?;
//! println!("{}", posterior.summary());
//! let fan = posterior.forecast(8)?.variable("infl")?.quantiles(&[0.05, 0.5, 0.95])?;
//! # assert!((fan[[7, 1]] - 3.0).abs() < 0.4);
//! # Ok(())
//! # }
//! ```
//!
//! | Feature | Default | Effect |
//! |---|---|---|
//! | `report` | on | Tables and figures |
//! | `runs` | on | Spec files and saved runs |
//! | `excel` | on | Reads the workbooks of Excel and LibreOffice |
//! | `mat` | on | Reads MATLAB's `.mat` files |
//! | `nuts` | on | The No-U-Turn sampler; without it, DSGE models default to the random walk |
//! | `mpi` | off | `Cluster::mpi`, which spreads a run over the ranks of an MPI job |
//! | `openblas-system` | on | Links the OpenBLAS that `pkg-config` finds |
//! | `openblas-static` | off | Downloads and compiles OpenBLAS; turn default features off for it |
//! | `pure-rust` | off | Linear algebra in Rust, with nothing to install; turn default features off for it, since OpenBLAS is used if either of its features is on |

#[cfg(feature = "report")]
pub use macrobayes_report as report;
pub use {
    macrobayes_data as data, macrobayes_distributions as distributions, macrobayes_linalg as linalg,
    macrobayes_mcmc as mcmc, macrobayes_models as models, macrobayes_solver as solver,
    macrobayes_statespace as statespace, macrobayes_workflow as workflow, ndarray, rand,
};

pub mod prelude;

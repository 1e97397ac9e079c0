//! Tables and SVG figures of results.
//!
//! [`Plot`] gives a [`Figure`] of any analysis, [`PlotPosterior`] those of the draws themselves,
//! [`Diagnose`] those of their convergence, and [`Tabulate`] a tidy [`Table`]. A [`Report`] gathers
//! them in one web page, and [makes one](Report::add_results) of all results of a posterior.

mod density;
mod diagnose;
mod digits;
mod document;
mod error;
mod evaluation;
mod excerpt;
mod figure;
mod findings;
mod html;
mod look;
mod markup;
mod plot_analysis;
mod plot_posterior;
mod plot_result;
mod results;
mod risks;
mod summarised;
mod table;
mod tabulate;

pub use diagnose::Diagnose;
pub use document::{Report, Section};
pub use error::ReportError;
pub use evaluation::PlotEvaluation;
pub use figure::Figure;
#[doc(hidden)]
pub use figure::parts as figure_parts;
pub use plot_analysis::Plot;
pub use plot_posterior::PlotPosterior;
pub use table::Table;
pub use tabulate::Tabulate;

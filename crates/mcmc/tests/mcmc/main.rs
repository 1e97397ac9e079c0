//! Kernels, the runner, diagnostics and marginal likelihoods against exact answers.

mod diagnostics;
mod evidence;
mod joint;
mod mode;
mod posterior;
mod runner;
mod samplers;

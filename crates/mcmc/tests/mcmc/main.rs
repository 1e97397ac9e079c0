//! Kernels, the runner, diagnostics and marginal likelihoods against exact answers.

mod cluster;
mod diagnostics;
mod evidence;
mod joint;
mod mode;
mod posterior;
mod ranks;
mod runner;
mod samplers;

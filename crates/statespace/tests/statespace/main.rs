//! The filters and smoothers against statsmodels, plain conditioning of the joint normal, and
//! each other.

mod allocation;
mod doubling;
mod draws;
mod errors;
mod extremes;
mod joint_normal;
mod reference;
mod regimes;
mod shortcuts;
mod system;

//! Hidden Markov chains: Hamilton's (1989) filter, Kim's (1994) smoother and Chib's (1996) draw.

mod chain;
mod forward;
mod hamilton;

pub use chain::MarkovChain;
pub use hamilton::Hamilton;

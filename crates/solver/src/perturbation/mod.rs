//! The terms of a perturbation solution beyond the first order (Schmitt-Grohé and Uribe 2004; Andreasen,
//! Fernández-Villaverde and Rubio-Ramírez 2018).
//!
//! Each order takes two steps. The equations' derivatives and the terms of lower order give what is known,
//! and one linear [`Recursion`](recursion::Recursion) gives the new terms from that. The lower orders also
//! give the expectations at any lead, so further leads, and future shocks, need no change to the equations.
//!
//! A row of a matrix of `forms` is a tensor with as many axes as its order, flattened.

mod expansion;
mod recursion;
mod second;
mod third;

pub use expansion::Argument;
pub use second::SecondOrder;
pub use third::ThirdOrder;

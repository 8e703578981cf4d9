//! The engine and the front ends, held to the paper, the data model and the reference evaluator.

mod check;
mod limits;
mod paper;
mod pitfalls;
mod random;
mod regressions;
mod second_opinion;
mod views;

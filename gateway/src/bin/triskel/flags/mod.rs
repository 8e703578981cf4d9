//! Groups of flags and kinds of values that the commands share.

pub mod choices;
pub mod language;
pub mod memory;
pub mod running;
pub mod units;

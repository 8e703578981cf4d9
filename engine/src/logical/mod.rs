//! The algebra bound to a snapshot: constants are ids, views are expanded into the relations that
//! hold them, and every node knows its variables and its likely size.

mod bind;
mod candidates;
mod demand;
mod estimate;
mod exclusion;
mod fallible;
mod folding;
mod formula;
mod fusion;
mod graphs;
mod group;
mod implications;
mod labels;
mod node;
mod path;
mod path_estimate;
mod properties;
mod property_scans;
mod regions;
mod scan;
mod seek;
mod selectivity;
mod triples;
mod unification;
mod uniqueness;
mod verdicts;
mod views;

pub(crate) use bind::{Given, Repeats, bind};
pub(crate) use demand::demand;
pub(crate) use estimate::Estimate;
pub(crate) use node::{Condition, Formula, Group, Kind, Member, MemberKind, Node, Subquery, Tally};
pub(crate) use path_estimate::COST_OF_END;
pub(crate) use regions::{Sought, is_scanned};
pub(crate) use scan::{Relation, Scan};
pub(crate) use seek::{By, Seek};

//! Running generated queries. The bytes choose the check, the graph and the query.

use triskel::Language;
use triskel_metamorphic::{Choices, check_condition, check_statement};

pub fn check(language: Language, bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    choices.pick(&[check_condition, check_statement])(language, choices);
}

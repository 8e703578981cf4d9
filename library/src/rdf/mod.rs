//! SPARQL's functions. Each gives null for arguments that do not fit.

mod casts;
mod numbers;
pub(crate) mod service;
mod strings;
mod terms;
mod times;

pub(crate) use terms::lexical_form;
use triskel_engine::Definition;
use triskel_ir::Rules;

pub(crate) fn functions() -> Vec<Definition> {
    let all = [
        terms::functions(),
        strings::functions(),
        numbers::functions(),
        times::functions(),
        casts::functions(),
    ];
    all.into_iter().flatten().map(|definition| crate::under(Rules::Rdf, definition)).collect()
}

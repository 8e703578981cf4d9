//! The database at one moment.

use std::fmt;

use crate::query::statement::{self, Statement};
use crate::{Answer, Cancel, GraphReader, Language, QueryOptions, Result};

/// The database at one moment, so that several queries see the same. It blocks no writer, and
/// cloning it is cheap.
///
/// With the feature `sophia` it is a sophia `Dataset` and `SparqlDataset`.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) inner: triskel_storage::Snapshot,
    pub(crate) catalogue: triskel_engine::Catalogue,
}

impl Snapshot {
    /// Starts a query that only reads.
    pub fn query(&self, language: Language, text: &str, options: &QueryOptions) -> Result<Answer> {
        let statement = Statement::parse(self, language, text, options)?;
        if statement.writes() {
            return Err(statement::refusal_to_write());
        }
        statement.read(self)
    }

    /// Reads its edges, labels and properties without a query.
    pub fn reader(&self) -> GraphReader {
        GraphReader::new(&self.inner)
    }

    /// Reads up to so many bytes of its files, so that the first queries need not wait for the disk.
    pub fn warm(&self, bytes: u64, cancel: &Cancel) {
        self.inner.warm(bytes, || cancel.is_cancelled());
    }

    /// The name of each full-text or vector index that is being created now, and the per cent that is done.
    pub fn index_progress(&self) -> Vec<(String, f64)> {
        self.inner.populating().into_iter().map(|(name, _, done)| (name, 100.0 * done)).collect()
    }

    /// A name as a query in some language writes it, with any quotes that it needs. The name is given
    /// as `Person`, `foaf::name` or `<http://…>`, which is how Cypher returns labels, types and keys.
    pub fn spell(&self, name: &str, language: Language) -> String {
        let names = self.inner.names();
        crate::query::spelling::spell(&names.resolve(name), language, names)
    }

    /// The names of the functions that a language can call, as it writes them, in alphabetical order.
    pub fn function_names(&self, language: Language) -> Vec<String> {
        let (all, rules) = (self.catalogue.declarations(), language.rules());
        if language != Language::Sparql {
            return all.function_names(rules).map(str::to_owned).collect();
        }
        let own = all.functions().filter(|(_, callee)| callee.rules == rules);
        let others = all.functions().filter(|(_, callee)| callee.rules != rules);
        let own = own.map(|(name, _)| name.replace("xsd.", "xsd:"));
        let mut names = Vec::from_iter(own.chain(others.map(|(name, _)| format!("call:{name}"))));
        names.dedup();
        names
    }

    /// The same for the procedures.
    pub fn procedure_names(&self, language: Language) -> Vec<String> {
        let prefix = if language == Language::Sparql { "call:" } else { "" };
        self.catalogue
            .declarations()
            .procedures()
            .map(|one| [prefix, one.name()].concat())
            .collect()
    }

    /// The prefixes that queries can use undeclared, each with its IRI. The first is the empty one,
    /// which stands for the database's namespace.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        let names = self.inner.names();
        let declared = names.prefixes().iter().map(|prefix| (&*prefix.name, &*prefix.iri));
        [("", names.namespace())].into_iter().chain(declared)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").finish_non_exhaustive()
    }
}

//! Reading a W3C manifest and those that it includes.
//!
//! Files go by the URLs at which the suites are published, since relative IRIs in them resolve
//! against those.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use oxrdf::vocab::rdf;
use oxrdf::{Graph, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef};

use super::documents;
use crate::outcome::Outcome;

pub(crate) const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
pub(crate) const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";

/// The URL of the folder `w3c`.
const PUBLISHED: &str = "https://w3c.github.io/rdf-tests/";

/// The suites on disk.
#[derive(Clone)]
pub(crate) struct Suites(PathBuf);

/// A term of a document, with the means to follow its properties.
#[derive(Clone)]
pub(crate) struct Resource {
    graph: Rc<Graph>,
    pub term: Term,
}

impl Suites {
    pub fn new(folder: &Path) -> Self {
        Self(folder.join("w3c"))
    }

    pub fn path(&self, url: &str) -> PathBuf {
        self.0.join(url.strip_prefix(PUBLISHED).unwrap_or(url))
    }

    pub fn text(&self, url: &str) -> Outcome<String> {
        std::fs::read_to_string(self.path(url)).map_err(|cause| format!("{url}: {cause}"))
    }

    /// The tests of a manifest, given by its path under `w3c`, and of those that it includes from
    /// its own folder or below.
    pub fn tests(&self, manifest: &str) -> Outcome<Vec<Resource>> {
        let url = format!("{PUBLISHED}{manifest}");
        let folder = manifest.rsplit_once('/').map_or("", |(folder, _)| folder);
        let manifests = Resource::of_type(documents::graph(self, &url)?, &format!("{MF}Manifest"));
        let mut tests = Vec::new();
        for manifest in manifests {
            for included in manifest.list(MF, "include") {
                let path = included.text().strip_prefix(PUBLISHED).unwrap_or_default();
                if path.starts_with(folder) {
                    tests.append(&mut self.tests(path)?);
                }
            }
            tests.append(&mut manifest.list(MF, "entries"));
        }
        Ok(tests)
    }
}

impl Resource {
    /// The instances of a class in a graph.
    pub fn of_type(graph: Graph, class: &str) -> Vec<Self> {
        let graph = Rc::new(graph);
        let class = NamedNodeRef::new_unchecked(class);
        let subjects = graph.subjects_for_predicate_object(rdf::TYPE, class);
        subjects.map(|subject| Self { graph: graph.clone(), term: subject.into() }).collect()
    }

    /// An IRI, or a literal's lexical form.
    pub fn text(&self) -> &str {
        match &self.term {
            Term::NamedNode(node) => node.as_str(),
            Term::Literal(literal) => literal.value(),
            _ => "",
        }
    }

    /// The values of a property.
    pub fn all(&self, namespace: &str, local: &str) -> Vec<Self> {
        let subject: NamedOrBlankNodeRef = match &self.term {
            Term::NamedNode(node) => node.into(),
            Term::BlankNode(node) => node.into(),
            _ => return Vec::new(),
        };
        let property = format!("{namespace}{local}");
        let objects = self
            .graph
            .objects_for_subject_predicate(subject, NamedNodeRef::new_unchecked(&property));
        objects.map(|term: TermRef| Self { graph: self.graph.clone(), term: term.into() }).collect()
    }

    /// The value of a property that it must have.
    pub fn one(&self, namespace: &str, local: &str) -> Outcome<Self> {
        self.all(namespace, local).pop().ok_or_else(|| format!("{} has no {local}", self.term))
    }

    /// The elements of the list that is a property's value.
    pub fn list(&self, namespace: &str, local: &str) -> Vec<Self> {
        const RDF: &str = triskel_ir::vocabulary::rdf::NAMESPACE;
        let cells = std::iter::successors(self.all(namespace, local).pop(), |cell| {
            cell.all(RDF, "rest").pop()
        });
        cells.filter_map(|cell| cell.all(RDF, "first").pop()).collect()
    }

    /// The local name of its class.
    pub fn kind(&self) -> String {
        let class = self.all(triskel_ir::vocabulary::rdf::NAMESPACE, "type").pop();
        class
            .and_then(|class| Some(class.text().rsplit_once('#')?.1.to_owned()))
            .unwrap_or_default()
    }

    /// A test's name: its folder and the fragment of its IRI.
    pub fn name(&self) -> String {
        let (document, fragment) = self.text().rsplit_once('#').unwrap_or(("", self.text()));
        let folder =
            document.rsplit('/').find(|part| !part.is_empty() && !part.contains("manifest"));
        format!("{}/{fragment}", folder.unwrap_or_default())
    }
}

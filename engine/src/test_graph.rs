//! A stored graph for the tests of single parts.

use tempfile::TempDir;
use triskel_ir::{Names, Sink, TermRef};
use triskel_storage::{Import, Store};

use crate::runtime::{Context, Options};

/// A query's context on some edges of the type `a:p` between numbered names, and the graph's folder.
pub(crate) fn context(edges: impl IntoIterator<Item = [usize; 2]>) -> (Context, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let import = Import::create(folder.path(), 1 << 24).unwrap();
    let mut sink = import.sink();
    for [source, target] in edges {
        let names = [format!("a:{source}"), "a:p".to_owned(), format!("a:{target}")];
        let triple = names.map(|name| sink.term(TermRef::Iri(&name)));
        sink.triple(triple, None);
        sink.end_record().unwrap();
    }
    sink.finish().and_then(|()| import.commit(&Names::default(), &|_| ())).unwrap();
    let snapshot = Store::open_read_only(folder.path(), None).unwrap().snapshot();
    (Context::new(snapshot, &Options::default()), folder)
}

//! The whole database as a quad-model file.

use std::io;

use triskel_formats::export::DumpWriter;
use triskel_ir::{FIRST_TRANSIENT, Value};
use triskel_storage::{Class, Id, IdRange, Index};

use super::{drain, send};
use crate::{Database, Error, GraphReader, Result};

impl GraphReader {
    /// An edge's position among the edges, if it exists.
    fn position(&mut self, edge: Id) -> Result<Option<u64>> {
        let through =
            self.count(Index::EdgeTable, IdRange { last: edge, ..Class::Edge.range() })?;
        Ok((self.count(Index::EdgeTable, IdRange::single(edge))? > 0).then(|| through - 1))
    }

    /// Gives the edges in a value their positions. One that is gone lives on as a node.
    fn renumber(&mut self, value: &mut Value) -> Result<()> {
        match value {
            Value::Triple(parts) => {
                return parts.iter_mut().try_for_each(|part| self.renumber(part));
            }
            Value::Edge(number) => {
                let position = self.position(Id::new(Class::Edge, *number))?;
                *value = position.map_or(Value::Anonymous(FIRST_TRANSIENT + *number), Value::Edge);
            }
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self, id: Id) -> Result<Value> {
        let mut value = if id.is_edge() { Value::Edge(id.payload()) } else { self.term(id)? };
        self.renumber(&mut value).map(|()| value)
    }

    fn annotate(&mut self, object: Id, writer: &mut DumpWriter) -> Result<()> {
        self.all_labels(object)?.iter().for_each(|label| writer.label(label));
        self.all_properties(object)?.iter().for_each(|(key, value)| writer.property(key, value));
        writer.end_line();
        Ok(())
    }
}

impl Database {
    /// Writes all that the database holds as a quad-model file, from which an import builds the same
    /// database again. Only the numbers of anonymous nodes and edges may change.
    pub fn dump(&self, mut out: impl io::Write) -> Result<()> {
        let snapshot = self.snapshot().inner;
        let (mut reader, mut writer) =
            (GraphReader::new(&snapshot), DumpWriter::new(snapshot.names()));
        snapshot
            .catalogue()
            .map_err(Error::storage)?
            .iter()
            .for_each(|(name, entry)| writer.entry(name, entry));
        reader.each(Index::Graphs, |reader, [graph, ..]| {
            writer.graph(&reader.end(graph)?);
            drain(&mut writer.out, &mut out)
        })?;
        reader.each(Index::Objects, |reader, [object, ..]| {
            let mut has = |index| reader.count(index, IdRange::single(object)).map(|rows| rows > 0);
            if object.is_edge() {
                return Ok(());
            }
            let is_declared = has(Index::DeclaredNodes)?;
            if is_declared || has(Index::ObjectLabel)? || has(Index::ObjectKey)? {
                writer.object(&reader.end(object)?, is_declared);
                reader.annotate(object, &mut writer)?;
            }
            drain(&mut writer.out, &mut out)
        })?;
        reader.each(Index::EdgeTable, |reader, [edge, edge_type, source, target, graph]| {
            let reifier = Some(reader.term(edge)?).filter(|name| !matches!(name, Value::Edge(_)));
            let parts = [reader.end(source)?, reader.term(edge_type)?, reader.end(target)?];
            writer.edge(parts.each_ref(), &reader.end(graph)?, &reifier.unwrap_or_default());
            reader.annotate(edge, &mut writer)?;
            drain(&mut writer.out, &mut out)
        })?;
        send(&writer.finish(), &mut out)
    }
}

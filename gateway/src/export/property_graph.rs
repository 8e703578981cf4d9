//! The database as nodes and relationships, in neo4j-admin's CSV or in GraphML.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use triskel_formats::export::{Element, GraphMlWriter, Losses, Place, Tables};
use triskel_ir::{Names, Value};
use triskel_storage::{Class, Id, IdRange, Index, create_folders};

use super::{drain, send};
use crate::{Database, Error, GraphReader, Result};

/// The ids of all literals.
const LITERALS: IdRange =
    IdRange { first: Class::String.range().first, last: Class::Double.range().last };

impl GraphReader {
    /// An object's properties, and its edges to literals as further ones.
    fn merged_properties(&mut self, object: Id) -> Result<Vec<(Value, Value)>> {
        let mut properties = self.all_properties(object)?;
        let mut edges = self.rows(Index::SourceTargetType, &[object], LITERALS)?;
        edges.dedup_by_key(|row| [row[1], row[2]]);
        for [_, target, edge_type, ..] in edges {
            let (key, value) = (self.term(edge_type)?, self.term(target)?);
            match properties.iter_mut().find(|property| property.0 == key) {
                Some((_, old)) => {
                    *old = [std::mem::take(old), value].map(Value::into_elements).concat().into()
                }
                None => properties.push((key, value)),
            }
        }
        Ok(properties)
    }

    /// Visits every node and then every relationship, and counts what is neither.
    fn elements(
        &mut self,
        losses: &mut Losses,
        mut visit: impl FnMut(Element, &mut Losses) -> Result<()>,
    ) -> Result<()> {
        let mut written = 0;
        self.each(Index::Objects, |reader, [node, ..]| {
            if !node.is_node() {
                return Ok(());
            }
            let (place, names) = (Place::Node(reader.term(node)?), reader.all_labels(node)?);
            visit(Element { place, names, properties: reader.merged_properties(node)? }, losses)
        })?;
        self.each(Index::EdgeTable, |reader, [edge, edge_type, source, target, graph]| {
            losses.add("edges of named graphs, written without their graph", (!graph.is_null()).into());
            if source.is_node() && target.is_node() {
                written += reader.count(Index::ObjectKey, IdRange::single(edge))?;
                let place = Place::Between(reader.term(source)?, reader.term(target)?);
                let names = vec![reader.term(edge_type)?];
                return visit(Element { place, names, properties: reader.merged_properties(edge)? }, losses);
            }
            let owner = reader.rows(Index::EdgeTable, &[], IdRange::single(source))?;
            let has_owner = source.is_node() || owner.iter().any(|row| row[2].is_node() && row[3].is_node());
            let what = match has_owner && LITERALS.contains(target) {
                true => "edges to values, written as properties",
                false => "edges left out, which start or end at an edge, start at a value or end at a triple term",
            };
            losses.add(what, 1);
            Ok(())
        })?;
        let mut not_of_nodes = |index| {
            Ok::<_, Error>(self.count(index, IdRange::ALL)? - self.count(index, IdRange::NODES)?)
        };
        losses.add("labels of edges and values left out", not_of_nodes(Index::ObjectLabel)?);
        losses.add(
            "properties left out, of values and of edges that are not relationships",
            not_of_nodes(Index::ObjectKey)? - written,
        );
        losses.add("names of reifiers left out", self.snapshot.rows(Index::EdgeReifier));
        losses.add("indexes and constraints left out", self.snapshot.rows(Index::Catalogue));
        Ok(())
    }
}

fn notes(losses: &Losses, names: &Names) -> Vec<String> {
    let namespace = Some(names.namespace()).filter(|own| *own != Names::DEFAULT_NAMESPACE);
    let advice = namespace
        .map(|own| format!("to get the same names back, import it with --namespace {own}"));
    losses.sentences().into_iter().chain(advice).collect()
}

impl Database {
    /// A sentence for each kind of thing that no triple stands for, and that an export to RDF therefore
    /// leaves out, with how many there are.
    pub fn left_out_of_rdf(&self) -> Result<Vec<String>> {
        let (snapshot, mut losses) = (self.snapshot().inner, Losses::default());
        let mut reader = GraphReader::new(&snapshot);
        let is_in = |reader: &mut GraphReader, indexes: &[Index], id| {
            let mut counts = indexes.iter().map(|index| reader.count(*index, IdRange::single(id)));
            counts.find(|count| !matches!(count, Ok(0))).transpose().map(|count| count.is_some())
        };
        let said = [
            Index::ObjectLabel,
            Index::ObjectKey,
            Index::SourceTargetType,
            Index::TargetTypeSource,
        ];
        reader.each(Index::DeclaredNodes, |reader, [node, ..]| {
            losses.add(
                "nodes of which nothing is said, left out",
                (!is_in(reader, &said, node)?).into(),
            );
            Ok(())
        })?;
        reader.each(Index::Graphs, |reader, [graph, ..]| {
            let is_empty = !is_in(reader, &[Index::GraphTypeSource], graph)?;
            losses.add("empty named graphs left out", is_empty.into());
            Ok(())
        })?;
        losses.add("indexes and constraints left out", snapshot.rows(Index::Catalogue));
        Ok(losses.sentences())
    }

    /// Writes the nodes and relationships as GraphML. Returns a sentence for each kind of thing that
    /// was left out or changed, with how many there were.
    pub fn export_graphml(&self, mut out: impl io::Write) -> Result<Vec<String>> {
        let (snapshot, mut losses) = (self.snapshot().inner, Losses::default());
        let (mut reader, mut writer) =
            (GraphReader::new(&snapshot), GraphMlWriter::new(snapshot.names()));
        reader.elements(&mut Losses::default(), |element, _| {
            writer.see(&element);
            Ok(())
        })?;
        writer.start();
        reader.elements(&mut losses, |element, losses| {
            writer.write(&element, losses);
            drain(&mut writer.out, &mut out)
        })?;
        send(&writer.finish(), &mut out).map(|()| notes(&losses, snapshot.names()))
    }

    /// The same as neo4j-admin's CSV, in a folder that is missing or empty. If that fails, none of
    /// the files is left.
    pub fn export_csv(&self, folder: impl AsRef<Path>) -> Result<Vec<String>> {
        let (folder, snapshot, mut losses) =
            (folder.as_ref(), self.snapshot().inner, Losses::default());
        let failed = |error| Error::io(format_args!("cannot write to {}", folder.display()), error);
        create_folders(folder).map_err(failed)?;
        if folder.read_dir().map_err(failed)?.next().is_some() {
            let message = format!(
                "{} is not empty, and CSV is exported to a folder of its own",
                folder.display()
            );
            return Err(Error::option(message));
        }
        let (mut reader, mut tables) = (GraphReader::new(&snapshot), Tables::new(snapshot.names()));
        reader.elements(&mut Losses::default(), |element, _| {
            tables.see(&element);
            Ok(())
        })?;
        let mut write = || {
            let create = |(name, header): (String, String)| {
                let mut file = BufWriter::new(File::create_new(folder.join(name))?);
                file.write_all(header.as_bytes()).map(|()| file)
            };
            let files: io::Result<Vec<_>> = tables.files().into_iter().map(create).collect();
            let mut files = files.map_err(failed)?;
            reader.elements(&mut losses, |element, losses| {
                let row = tables.row(&element, losses);
                row.map_or(Ok(()), |(file, row)| files[file].write_all(row.as_bytes()))
                    .map_err(failed)
            })?;
            for file in &mut files {
                file.flush().and_then(|()| file.get_ref().sync_all()).map_err(failed)?;
            }
            File::open(folder).and_then(|folder| folder.sync_all()).map_err(failed)
        };
        write().inspect_err(|_| {
            tables.files().iter().for_each(|(name, _)| _ = std::fs::remove_file(folder.join(name)))
        })?;
        let mut notes = notes(&losses, snapshot.names());
        if tables.separator() != ';' {
            let code = u32::from(tables.separator());
            notes.push(format!(
                "a list holds `;`, so neo4j-admin needs --array-delimiter U+{code:04X}"
            ));
        }
        Ok(notes)
    }
}

//! A small database whose files are replaced one at a time, and every way of reading it.
//!
//! Errors are what a damaged file should give, so they are ignored. Only a panic or a hang counts.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use tempfile::TempDir;
use triskel_ir::{Names, Sink, Value};
use triskel_storage::{Class, Id, IdRange, Import, Index, Result, Snapshot, Store, TermBatch};

const MEMORY: usize = 16 << 20;

/// A file's name and its bytes.
pub type File = (String, Vec<u8>);

/// A closed database with trees of two levels, both kinds of dictionary part, and a log.
pub struct Sample {
    folder: TempDir,
    pub files: Vec<File>,
}

pub static SAMPLE: LazyLock<Sample> = LazyLock::new(|| {
    let folder = tempfile::tempdir().expect("a temporary folder");
    build(folder.path()).expect("a sound database");
    let paths = fs::read_dir(folder.path()).expect("a folder").flatten();
    let mut files = Vec::from_iter(paths.map(|entry| {
        (entry.file_name().to_string_lossy().into_owned(), fs::read(entry.path()).expect("a file"))
    }));
    files.sort();
    Sample { folder, files }
});

fn name(number: u32) -> Value {
    Value::Iri(format!("urn:{number}"))
}

fn value(number: u32) -> Value {
    match number % 12 {
        0 => format!("text {number}").into(),
        1 => Value::Integer(number.into()),
        2 => Value::Float(f64::from(number) / 4.0),
        3 => Value::List(vec![name(number), Value::List(vec![true.into()])]),
        4 => Value::typed(&number.to_string(), "urn:type"),
        5 => Value::typed("2001-02-03", "http://www.w3.org/2001/XMLSchema#date"),
        _ => name(number % 50),
    }
}

fn build(path: &Path) -> Result<()> {
    let import = Import::create(path, MEMORY)?;
    let mut sink = import.sink();
    for number in 0..300 {
        let triple = [name(number % 41), name(number % 3), value(number)];
        let handles = triple.each_ref().map(|value| sink.value(value).expect("a storable value"));
        sink.triple(handles, None);
    }
    sink.finish()?;
    import.commit(&Names::default(), &|_| ())?;
    let store = Store::open(path, None)?;
    write(&store, 300)?;
    store.compact()?;
    write(&store, 400)
}

fn write(store: &Store, from: u32) -> Result<()> {
    let mut transaction = store.begin(MEMORY, &|| true)?;
    for number in (from..from + 6).rev() {
        let (node, key) = (transaction.intern(&name(number))?, transaction.intern(&name(1))?);
        let value = transaction.intern(&value(number))?;
        transaction.add_edge(node, key, value, Id::NULL)?;
        transaction.set_label(node, key, true)?;
        transaction.set_property(node, key, Some(value))?;
    }
    transaction.remove_edges(&[Id::new(Class::Edge, u64::from(from / 50))])?;
    transaction.commit()
}

impl Sample {
    /// Reads the database with other bytes in one file. The bits of `effort` ask for the slower
    /// work too: the page buffer, the full check, and a write with a compaction.
    pub fn exercise(&self, (name, original): &File, bytes: &[u8], effort: u8) {
        let path = self.folder.path().join(name);
        fs::write(&path, bytes).expect("a writable folder");
        let buffer = (effort & 0x40 != 0).then_some(4 << 10);
        if let Ok(store) = Store::open_read_only(self.folder.path(), buffer) {
            let snapshot = store.snapshot();
            let is_touched = |index: &Index| name.ends_with(".log") || name.contains(index.name());
            for index in Index::ALL.into_iter().filter(is_touched) {
                let _ = read_rows(&snapshot, index);
            }
            if !Index::ALL.iter().any(|index| name.contains(index.name())) {
                Class::IN_DICTIONARY.into_iter().for_each(|class| read_terms(&snapshot, class));
            }
            if effort & 0x0F == 0x0F {
                let _ = snapshot.check();
            }
        }
        fs::write(&path, original).expect("a writable folder");
        if effort == 0xA5 {
            let copy = tempfile::tempdir().expect("a temporary folder");
            for (other, original) in &self.files {
                let bytes = if other == name { bytes } else { original };
                fs::write(copy.path().join(other), bytes).expect("a writable folder");
            }
            let _ =
                Store::open(copy.path(), None).map(|store| (write(&store, 500), store.compact()));
        }
    }
}

fn read_rows(snapshot: &Snapshot, index: Index) -> Result<()> {
    let (mut cursor, mut terms, arity) = (snapshot.cursor(index), snapshot.terms(), index.arity());
    let mut columns = vec![Vec::new(); arity];
    snapshot.rows(index);
    cursor.select(&[])?;
    while cursor.read(&Vec::from_iter(0..arity), &mut columns, 100)? == 100 {}
    cursor.select(&[])?;
    while cursor.read_runs(0, (&mut Vec::new(), &mut Vec::new()), 7)? {}
    let rows = columns[0].len();
    for at in [0, 255, 256, rows.wrapping_sub(1), rows / 3].into_iter().filter(|at| *at < rows) {
        let row = Vec::from_iter(columns.iter().map(|column| column[at]));
        terms.prefetch(&row);
        for (length, id) in row.iter().enumerate() {
            let _ = terms.value(*id).map(|value| terms.find(&value));
            cursor.seek(&row[..length], *id)?;
            cursor.quantile(&row[..length], IdRange::ALL, 1, 2)?;
            cursor.select_range(&row[..length], id.class().range())?;
            cursor.count()?;
            cursor.first(&row[..=length])?;
            cursor.next_row()?;
            let (keys, mut places) = (&columns[length][at..rows.min(at + 40)], Vec::new());
            cursor.locate(&row[..length], keys, &mut places)?;
            for (key, place) in keys.iter().zip(places) {
                cursor.seek(&row[..length], *key)?;
                cursor.select_at(place, &[&row[..length], &[*key]].concat(), None)?;
                cursor.next_row()?;
            }
        }
    }
    Ok(())
}

fn read_terms(snapshot: &Snapshot, class: Class) {
    let (mut terms, count) = (snapshot.terms(), snapshot.population(class).unwrap_or(0));
    let numbers = (0..count.min(100)).chain([count.saturating_sub(1), count]);
    let ids = Vec::from_iter(numbers.map(|number| Id::new(class, number)));
    let mut batch = TermBatch::default();
    terms.read_batch(&ids, &mut batch);
    for (at, id) in ids.into_iter().enumerate() {
        let alone = terms.term(id).ok().flatten();
        assert!(batch.get(at, id).is_none_or(|term| Some(term) == alone));
        if let Ok(value) = terms.value(id)
            && id.payload() % 8 == 0
        {
            let _ = terms.find(&value);
        }
    }
    let _ = ["", "text 1", "urn:3"].map(|prefix| {
        terms.within(
            class,
            Id::new(Class::Iri, 0),
            &triskel_storage::Bounds::starting_with(prefix),
            &mut Vec::new(),
        )
    });
}

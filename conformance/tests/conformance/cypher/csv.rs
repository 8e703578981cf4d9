//! LOAD CSV, through the engine's seam.

use std::io::Read;
use std::sync::Arc;

use triskel_engine::{Cell, Execution, Options, Remote, RemoteLimits, RemoteRows};
use triskel_ir::{Named, Names, Parameters, Value, Variables};

/// Any URL holds these bytes, and then with `true` commas without end.
#[derive(Debug)]
struct File(&'static [u8], bool);

impl Remote for File {
    fn select(
        &self,
        _: &str,
        _: &str,
        _: Vec<String>,
        _: RemoteLimits,
    ) -> Result<RemoteRows, String> {
        Err("a file is no endpoint".into())
    }

    fn load(
        &self,
        _: &str,
        _: Option<&str>,
        _: &mut triskel_storage::Edit,
        _: RemoteLimits,
    ) -> Result<(), String> {
        Err("a file has no RDF".into())
    }

    fn open(&self, _: &str, _: RemoteLimits) -> Result<Box<dyn Read + Send>, String> {
        Ok(Box::new(self.0.chain(std::io::repeat(b',').take(if self.1 { u64::MAX } else { 0 }))))
    }
}

/// The values of a query's first column, or its error.
fn run(file: Option<File>, query: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    drop(triskel::Database::open(folder.path()).unwrap());
    let store = triskel_storage::Store::open(folder.path(), None).unwrap();
    let query = triskel_cypher::parse(
        query,
        &Names::default(),
        &Parameters::new(),
        crate::check::functions(),
    )
    .unwrap();
    let options = Options {
        remote: file.map(|file| Arc::new(file) as _),
        memory: 1 << 20,
        ..crate::check::engine_options()
    };
    let read = || -> triskel_engine::Result<Value> {
        let (mut execution, mut values) =
            (Execution::new(store.snapshot(), &query, &options)?, Vec::new());
        while let Some(rows) = execution.next_rows()? {
            for row in 0..rows.len() {
                let Cell::Value(value) = execution.cell(&rows, row, 0)? else {
                    panic!("no record")
                };
                values.push(value.clone());
            }
        }
        Ok(values.into())
    };
    read().map_or_else(
        |error| error.to_string(),
        |all| Named::new(&all, &Variables::default(), &Names::default()).to_string(),
    )
}

const LISTS: &str = "LOAD CSV FROM 'file:///a.csv' AS row RETURN row";

#[test]
fn records_are_lists_or_maps() {
    let file = File(b"\xEF\xBB\xBFa,,\"\"\r\n\r\n\"b,\n\n\"\"c\",d\"e", false);
    assert_eq!(run(Some(file), LISTS), r#"[["a", null, ""], ["b,\n\n\"c", "d\"e"]]"#);
    let maps = "LOAD CSV WITH HEADERS FROM 'file:///a.csv' AS row FIELDTERMINATOR ';' RETURN row";
    assert_eq!(
        run(Some(File(b"x;y\n1\n2;3;4\n", false)), maps),
        r#"[{x: "1", y: null}, {x: "2", y: "3"}]"#
    );
    assert_eq!(run(Some(File(b"", false)), maps), "[]");
}

#[test]
fn a_backslash_escapes_a_quote_or_itself_inside_quotes() {
    let file = File(br#""say \"hi\"","a\\b\n",c\\d, e "#, false);
    assert_eq!(run(Some(file), LISTS), r#"[["say \"hi\"", "a\\b\\n", "c\\\\d", " e "]]"#);
    let error = run(Some(File(br#""C:\""#, false)), LISTS);
    assert!(error.contains(r"a backslash is `\\`"), "{error}");
}

#[test]
fn a_stray_quote_in_tsv_takes_in_no_rows() {
    let tabs = r"LOAD CSV FROM 'file:///a.tsv' AS row FIELDTERMINATOR '\t' RETURN row";
    let stray = File(b"id\ttitle\n1\t\"Unfinished\n2\tSecond\n3\tRemix 12\"\n4\tLast\n", false);
    let error = run(Some(stray), tabs);
    assert!(error.contains("a quote on line 2 takes in the lines up to 4"), "{error}");
    let prose = File(b"1\t\"two\nlines\"\n", false);
    assert_eq!(run(Some(prose), tabs), r#"[["1", "two\nlines"]]"#);
}

#[test]
fn a_bad_file_is_an_error_that_names_the_line() {
    for (file, expected) in [
        (None, "LOAD CSV may not reach"),
        (Some(File(b"a\n\"b\nc", false)), "the record on line 2 has a quote that is not closed"),
        (Some(File(b"\"a\"b", false)), "the record on line 1 has text after a closing quote"),
        (Some(File(b"a\n\n\xFF", false)), "the record on line 3 is not UTF-8"),
        (Some(File(b"", true)), "memory limit of 1.048576 MB"),
        (Some(File(b"\"", true)), "memory limit of 1.048576 MB"),
    ] {
        let actual = run(file, LISTS);
        assert!(actual.contains(expected), "{actual}");
    }
}

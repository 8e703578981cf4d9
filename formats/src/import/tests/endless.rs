//! Compressed files that expand to one statement with no end.

use std::io::{self, Cursor, Read};

use super::*;

/// Gives the same bytes again and again.
struct Cycle(Cursor<Vec<u8>>);

impl Read for Cycle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.set_position(self.0.position() % self.0.get_ref().len() as u64);
        self.0.read(buffer)
    }
}

#[track_caller]
fn check(name: &str, start: &str, repeated: &str, expected: &str) {
    let compressed = |text: &str| Cursor::new(zstd::encode_all(text.as_bytes(), 1).unwrap());
    let rest = Cycle(compressed(&repeated.repeat((64 << 10) / repeated.len())));
    let source = Source::stream(name, compressed(start).chain(rest));
    let error = read_into(source, &Options::default(), &mut Notes::default()).unwrap_err();
    assert!(error.to_string().contains(expected), "{name}: {error}");
}

#[test]
fn every_importer_refuses_a_statement_with_no_end() {
    let rdf =
        r#"<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:a="a:"><a:a><a:b>"#;
    let entity = format!(r#"<!DOCTYPE r:RDF [<!ENTITY e "{}">]>{rdf}"#, "e".repeat(4000));
    let data = r#"<graphml><graph><node id="a"><data key="k">"#;
    let pieces = "a".repeat(1000) + "<!---->";
    for (name, start, repeated) in [
        ("a.nt", "<a:a> <a:b> \"", "a"),
        ("a.ttl", "<a:a> <a:b> \"", "a"),
        ("a.qm", "a k:\"", "a"),
        ("a.csv", "id,k\n1,", "a"),
        ("b.rdf", &entity, "&e;"),
        ("c.rdf", &format!("{rdf}<!--"), "a"),
        ("a.graphml", data, "a"),
        ("b.graphml", data, &pieces),
        ("a.gexf", "<gexf><graph><nodes><node>", &pieces),
        ("a.gml", "graph [ name \"", "a"),
        ("a.nodelink", r#"{"nodes":[""#, "a"),
        ("a.apoc", r#"{"type":"node","id":""#, "a"),
        ("a.wikidata", r#"[{"type":"item","id":""#, "a"),
    ] {
        check(name, start, repeated, "is longer than");
    }
}

#[test]
fn every_importer_refuses_nesting_with_no_end() {
    check("a.ttl", "<a:a> <a:b> ", "(", "brackets nest more than 100000 deep");
    check("a.trig", "", "<< ", "brackets nest more than 100000 deep");
    check("a.graphml", "<graphml>", "<a>", "elements nest more than 2000 deep");
    check("a.jsonld", "", "[", "the JSON nests more than 128 deep");
}

#[test]
fn a_record_cannot_have_any_number_of_cells() {
    let table = format!("id,k\n1{}\n", ",".repeat(200_000));
    let error = import(&[("a.csv", table.as_bytes())], &Options::default()).unwrap_err();
    assert!(error.contains("a record has more than 100000 cells"), "{error}");
}

#[test]
fn a_record_cannot_have_any_number_of_values() {
    let key = r#"<key id="k" for="node" attr.name="k" attr.type="int" attr.list="int"/>"#;
    let data = format!(r#"<graphml>{key}<graph><node id="a"><data key="k">["#);
    for (name, start, repeated, end) in [
        ("a.csv", "id:ID,k:int[]\na,", "1;", "1"),
        ("b.csv", "id:ID,:LABEL\na,", "L;", "L"),
        ("a.qm", "a k:[", "1, ", "1]"),
        ("b.qm", "a", " :L", ""),
        ("a.graphml", &data, "1,", "1]</data></node></graph></graphml>"),
        ("a.apoc", r#"{"type":"node","id":"a","properties":{"k":["#, "1,", "1]}}"),
    ] {
        let read = |count| {
            let text = format!("{start}{}{end}\n", repeated.repeat(count));
            import(&[(name, text.as_bytes())], &Options::default()).map(drop)
        };
        assert_eq!(read(1000), Ok(()), "{name}");
        let error = read(200_000).unwrap_err();
        assert!(error.contains("a record has more than 100000 values"), "{name}: {error}");
    }
}

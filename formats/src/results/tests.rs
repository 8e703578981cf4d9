//! The writers against expected text, and the W3C formats against another crate's parsers.

use std::collections::BTreeMap;

use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Node, Path, Relationship, Step};

use super::*;

/// Writes rows as the server does: as terms where it can, repeating cells and taking chunks.
fn write(format: Format, rows: &[Vec<Value>]) -> Result<String, Unwritable> {
    let columns = ["x", "y", "z"].map(str::to_owned);
    let mut writer = Writer::new(format, &columns[..rows[0].len()], &Names::default(), Vec::new());
    let mut text = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        writer.start_row();
        for (column, value) in row.iter().enumerate() {
            if index > 0 && rows[index - 1][column] == *value && writer.repeat() {
                continue;
            }
            let mut digits = String::new();
            let term = value.as_term(&mut digits).filter(|_| index % 2 == 0);
            writer.cell(term.map_or(Cell::Value(value), Cell::Term))?;
        }
        writer.end_row();
        if index % 7 == 6 {
            text.extend(writer.take(Vec::new()));
        }
    }
    text.extend(writer.finish());
    Ok(String::from_utf8(text).unwrap())
}

#[track_caller]
fn check(format: Format, rows: &[Vec<Value>], expected: &str) {
    assert_eq!(write(format, rows).unwrap(), expected);
}

#[test]
fn a_list_is_a_json_literal_in_sparqls_results() {
    let rows = [vec![Value::List(vec![1.into(), "a".into(), Value::Iri("x:y".into())])]];
    let literal = r#""[1,\"a\",\"x:y\"]"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON>"#;
    check(Format::SparqlTsv, &rows, &format!("?x\n{literal}\n"));
}

fn name(name: &str) -> Value {
    Value::Iri(Names::default().resolve(name))
}

fn triple(object: Value) -> Value {
    Value::Triple(Box::new([name("s"), name("p"), object]))
}

fn rdf_term(value: &Value) -> Option<oxrdf::Term> {
    use oxrdf::{BlankNode, Literal, NamedNode};
    if let Value::Triple(parts) = value {
        let [s, p] =
            [0, 1].map(|part| NamedNode::try_from(rdf_term(&parts[part]).unwrap()).unwrap());
        return Some(oxrdf::Triple::new(s, p, rdf_term(&parts[2])?).into());
    }
    Some(match value.as_term(&mut String::new())? {
        TermRef::Iri(iri) => NamedNode::new(iri).unwrap().into(),
        TermRef::Anonymous(number) => BlankNode::new(format!("a{number}")).unwrap().into(),
        TermRef::Edge(number) => BlankNode::new(format!("e{number}")).unwrap().into(),
        TermRef::String(text) => Literal::from(text).into(),
        TermRef::Tagged { text, tag: "ar--rtl" } => {
            let direction = oxrdf::BaseDirection::Rtl;
            Literal::new_directional_language_tagged_literal(text, "ar", direction).unwrap().into()
        }
        TermRef::Tagged { text, tag } => {
            Literal::new_language_tagged_literal(text, tag).unwrap().into()
        }
        TermRef::Typed { lexical, datatype } => {
            Literal::new_typed_literal(lexical, NamedNode::new(datatype).unwrap()).into()
        }
    })
}

fn random_term(random: &mut fastrand::Rng) -> Value {
    let mut text = |alphabet: &str, length| -> String {
        let alphabet: Vec<char> = alphabet.chars().collect();
        (0..random.usize(..length)).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
    };
    let (words, numeral) = (text("aaaaaaaaaaaa é😀\"'\\\t\n\r<>&,]", 40), text("0112+-.eE", 5));
    let datatypes = [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE, xsd::BOOLEAN, "a:b?c&d"];
    match random.u8(..14) {
        0..=2 => Value::Null,
        3 => name("<http://example.com/?a=1&b=2,'é'>"),
        4 => Value::Anonymous(random.u64(..3)),
        5 => Value::Edge(random.u64(..)),
        6 => Value::String(words),
        7 => Value::tagged(&words, ["en-GB", "ar--rtl"][random.usize(..2)]),
        8 => Value::Float([45.75, 1e21, f64::NAN, -0.0][random.usize(..4)]),
        9 => Value::Boolean(random.bool()),
        10 => triple(triple(Value::String(words))),
        _ => Value::typed(&numeral, datatypes[random.usize(..datatypes.len())]),
    }
}

const READABLE: [(Format, QueryResultsFormat); 3] = [
    (Format::SparqlJson, QueryResultsFormat::Json),
    (Format::SparqlXml, QueryResultsFormat::Xml),
    (Format::SparqlTsv, QueryResultsFormat::Tsv),
];

#[test]
fn sparql_results_read_back_as_the_same_terms() {
    let mut random = fastrand::Rng::with_seed(2);
    let rows: Vec<Vec<Value>> =
        (0..3000).map(|_| (0..3).map(|_| random_term(&mut random)).collect()).collect();
    for (format, theirs) in READABLE {
        let text = write(format, &rows).unwrap();
        let parsed = QueryResultsParser::from_format(theirs).for_slice(&text).unwrap();
        let SliceQueryResultsParserOutput::Solutions(solutions) = parsed else { panic!("no rows") };
        let solutions: Vec<_> = solutions.map(Result::unwrap).collect();
        assert_eq!(solutions.len(), rows.len());
        for (solution, row) in solutions.iter().zip(&rows) {
            assert_eq!(
                solution.values(),
                row.iter().map(rdf_term).collect::<Vec<_>>(),
                "{format:?}"
            );
        }
    }
    let json: serde_json::Value =
        serde_json::from_str(&write(Format::Json, &rows).unwrap()).unwrap();
    assert_eq!(json["rows"].as_array().unwrap().len(), rows.len());
}

#[test]
fn booleans_read_back() {
    for ((format, theirs), answer) in READABLE.into_iter().flat_map(|f| [(f, true), (f, false)]) {
        let text = boolean(format, answer);
        let parsed = QueryResultsParser::from_format(theirs).for_slice(&text).unwrap();
        assert!(matches!(parsed, SliceQueryResultsParserOutput::Boolean(read) if read == answer));
    }
}

#[test]
fn terms_in_each_format() {
    let rows = [
        vec![name("Sebastián Piñera"), Value::Integer(3), Value::tagged("a,\"b\"\t", "es")],
        vec![Value::Anonymous(7), Value::Float(45.75), Value::from("")],
        vec![name("rdf::type"), Value::typed("1951-09-29", xsd::DATE), Value::Null],
    ];
    let (iri, rdf) = ("urn:triskel:Sebastián%20Piñera", triskel_ir::vocabulary::rdf::TYPE);
    check(
        Format::SparqlCsv,
        &rows,
        &format!("x,y,z\r\n{iri},3,\"a,\"\"b\"\"\t\"\r\n_:a7,45.75,\"\"\r\n{rdf},1951-09-29,\r\n"),
    );
    check(
        Format::Csv,
        &rows,
        "x,y,z\nSebastián Piñera,3,\"a,\"\"b\"\"\t\"\n_a7,45.75,\"\"\nrdf::type,1951-09-29,\n",
    );
    check(
        Format::Tsv,
        &rows,
        "x\ty\tz\nSebastián Piñera\t3\ta,\"b\"\\t\n_a7\t45.75\t\nrdf::type\t1951-09-29\t\n",
    );
    check(
        Format::QueryApi,
        &rows,
        r#"{"fields":["x","y","z"],"values":[["Sebastián Piñera",3,"a,\"b\"\t"],["_a7",45.75,""],["rdf::type","1951-09-29",null]]}"#,
    );
    check(
        Format::Table,
        &rows,
        r#"x                │ y                  │ z
─────────────────┼────────────────────┼───────────────
Sebastián Piñera │ 3                  │ "a,\"b\"\t"@es
_a7              │ 45.75              │ ""
rdf::type        │ date("1951-09-29") │ null
(3 rows)
"#,
    );
    check(
        Format::SparqlTable,
        &rows[2..],
        r#"?x       │ ?y                     │ ?z
─────────┼────────────────────────┼───
rdf:type │ "1951-09-29"^^xsd:date │
(1 row)
"#,
    );
}

#[test]
fn numbers_are_valid_json_or_else_strings() {
    for (lexical, datatype, expected) in [
        ("+007", "int", "7"),
        ("-.5", "decimal", "-0.5"),
        ("5.E3", "double", "5.0E3"),
        ("99999999999999999999", "integer", "99999999999999999999"),
        ("1", "boolean", "true"),
        ("-INF", "double", r#""-Infinity""#),
        ("1.5", "integer", r#""1.5""#),
        ("2014", "gYear", r#""2014""#),
    ] {
        let value = Value::typed(lexical, &format!("{}{datatype}", xsd::NAMESPACE));
        check(
            Format::Json,
            &[vec![value]],
            &format!("{{\"columns\":[\"x\"],\"rows\":[[{expected}]]}}\n"),
        );
    }
}

#[test]
fn paths_nodes_and_relationships() {
    let step = |edge, kind, forward, end| Step::new(edge, name(kind), forward, end);
    let path = |start, steps| vec![vec![Value::Path(Box::new(Path::new(start, steps)))]];
    let steps = vec![
        step(Value::Edge(1), "t", true, name("b")),
        step(Value::Edge(2), "u", false, 3.into()),
    ];
    check(Format::Csv, &path(name("a"), steps), "x\n(a)-[:t]->(b)<-[:u]-(3)\n");

    let properties =
        BTreeMap::from([("first name".to_owned(), vec!["M".into(), Value::Null].into())]);
    let node = |id: &str, labels, properties| {
        Value::Node(Box::new(Node::new(id.into(), labels, properties)))
    };
    let relationship = Value::Relationship(Box::new(Relationship::new(
        "_e1".into(),
        "a".into(),
        "t".into(),
        "b".into(),
        BTreeMap::new(),
    )));
    let rows = path(
        node("a", vec!["human".into()], properties),
        vec![step(relationship, "t", true, node("b", Vec::new(), BTreeMap::new()))],
    );
    check(Format::Tsv, &rows, "x\n(a :human {`first name`: [\"M\", null]})-[:t]->(b)\n");
    let json: serde_json::Value =
        serde_json::from_str(&write(Format::QueryApi, &rows).unwrap()).unwrap();
    let expected = serde_json::json!([
        {"elementId": "a", "labels": ["human"], "properties": {"first name": ["M", null]}},
        {"elementId": "_e1", "startNodeElementId": "a", "endNodeElementId": "b", "type": "t", "properties": {}},
        {"elementId": "b", "labels": [], "properties": {}},
    ]);
    assert_eq!(json["values"][0][0], expected);
}

#[test]
fn what_a_format_cannot_hold_is_refused() {
    let error = write(Format::SparqlXml, &[vec!["\u{1}".into()]]).unwrap_err();
    assert!(error.to_string().contains("U+0001"), "{error}");
}

#[test]
fn a_table_shows_control_characters_and_counts_wide_ones_twice() {
    let rows = [vec![name("中文"), name("\u{1B}[2J")], vec![name("a"), "\u{9B}\u{202E}".into()]];
    let expected = r#"x    │ y
─────┼───────────────
中文 │ \u001B[2J
a    │ "\u009B\u202E"
(2 rows)
"#;
    check(Format::Table, &rows, expected);
}

#[test]
fn wide_cells_line_up_unless_they_are_outliers() {
    for (widths, width) in [([90, 125, 103], 125), ([3, 400, 5], 5), ([600, 600, 2], 2)] {
        let cells = widths.map(|width| "a".repeat(width));
        let rows = cells.each_ref().map(|cell| vec![name(cell), name("b")]);
        let lines = cells.map(|cell| format!("{cell:width$} │ b\n")).concat();
        let rule = "─".repeat(width);
        check(Format::Table, &rows, &format!("{:width$} │ y\n{rule}─┼──\n{lines}(3 rows)\n", "x"));
    }
}

#[test]
fn a_long_table_streams() {
    let mut writer = Writer::new(Format::Table, &["n".to_owned()], &Names::default(), Vec::new());
    for number in 0..5000 {
        writer.start_row();
        writer.cell(Cell::Value(&Value::Integer(number))).unwrap();
        writer.end_row();
    }
    assert!(writer.take(Vec::new()).ends_with(b"\n4999\n"));
    assert_eq!(writer.finish(), b"(5000 rows)\n");
}

#[test]
fn an_unfinished_row_is_left_out() {
    let columns = ["x", "y"].map(str::to_owned);
    let mut writer = Writer::new(Format::QueryApi, &columns, &Names::default(), Vec::new());
    writer.start_row();
    writer.cell(Cell::Null).unwrap();
    assert_eq!(writer.finish(), br#"{"fields":["x","y"],"values":[]}"#);
}

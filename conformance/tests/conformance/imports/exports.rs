//! An export to CSV or GraphML, imported again with no flag, is the same graph.

use std::path::PathBuf;

use triskel::ImportOptions;

use super::Folder;

/// Values in the quad model's syntax, of every kind and with every mark that a format treats specially.
const VALUES: &str = r#"1 | -0.0 | 1.234 | 1e300 | "NaN"^^xsd::double | true | "" | " a " | "\\N" | "NA"
    | "a,\"b\"\\" | "\\\"" | "x\r\ny\n1,2,3" | "\u0001\uFFFF<&>" | "a;b" | "Cat"@en | "1.50"^^xsd::decimal
    | "+1"^^xsd::int | 123456789012345678901234567890 | "2020"^^xsd::gYear | <a:b> | date("2020-01-02")
    | date("-0043-03-13") | date("12020-01-02") | date("2020-01-02Z") | time("01:02:03") | time("01:02:03+02:00")
    | dateTime("2020-01-02T03:04:05.5") | dateTime("2020-01-02T03:04:05-05:00") | "P1M2DT3S"^^xsd::duration
    | "POINT(1 2)"^^<http://www.opengis.net/ont/geosparql#wktLiteral>
    | [] | [""] | ["", " "] | [1, 2] | [1, 2.5, "x"] | ["a", "b"] | ["a;b", "c"] | ["Cat"@en, "Chat"@fr]
    | [date("2020-01-02")] | [1.5, "INF"^^xsd::double] | [true]"#;

fn values() -> Vec<&'static str> {
    VALUES.split('|').map(str::trim).collect()
}

/// Imports a file, and gives the graph with the files that its exports to CSV and to GraphML are.
fn exported(folder: &Folder, text: &str) -> (String, [Vec<PathBuf>; 2]) {
    let graph = folder.import(&[("g.qm", text.as_bytes())], &ImportOptions::default());
    let database = triskel::Database::open(folder.0.path().join("db")).expect(&graph);
    let (tables, mut xml) = (folder.0.path().join("tables"), Vec::new());
    database.export_csv(&tables).and_then(|_| database.export_graphml(&mut xml)).unwrap();
    let tables = tables.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    (graph, [tables, vec![folder.file("g.graphml", xml)]])
}

fn imported(files: &[PathBuf], edit: impl Fn(String) -> String) -> String {
    let texts = Vec::from_iter(files.iter().map(|it| edit(std::fs::read_to_string(it).unwrap())));
    let names = files.iter().map(|file| file.file_name().unwrap().to_str().unwrap());
    let files = Vec::from_iter(names.zip(texts.iter().map(String::as_bytes)));
    Folder::new().import(&files, &ImportOptions::default())
}

#[track_caller]
fn check(text: &str) {
    let sorted = |graph: &str| {
        let mut lines = Vec::from_iter(graph.lines().map(str::to_owned));
        lines.sort();
        lines
    };
    let folder = Folder::new();
    let (graph, exports) = exported(&folder, text);
    for files in exports {
        assert_eq!(sorted(&imported(&files, |text| text)), sorted(&graph), "{files:?}");
    }
}

#[test]
fn every_value_comes_back() {
    let lines = |key: fn(usize) -> String| {
        let line =
            |(at, value)| format!("n{at} :A :B {0}:{value}\nn{at} -> n0 :t {0}:{value}\n", key(at));
        values().into_iter().enumerate().map(line).collect::<String>()
    };
    check(&lines(|_| "k".to_owned()));
    check(&lines(|at| format!("k{at}")));
    let separators = r#"["|;\u001F\U0010FFFD", "x"]"#;
    check(&format!("a k:{separators}\nb k:[\"x\", \"y\"]"));
}

#[test]
fn every_name_comes_back() {
    let names = [
        "`a b`",
        "` a`",
        "`a,\"b`",
        "`a;b`",
        "`a:b`",
        "`a::b`",
        "`<init>`",
        "`#a`",
        "`\\N`",
        "`_a1`",
        "`007`",
        "`a/1`",
        "<http://a/b#c>",
        "rdfs::label",
        "labelV",
        "labelE",
        "labels",
        "label",
        "dc",
        "`a:ID`",
        "`a[]`",
        "`~id`",
        "`Met at a fair`",
        "parent",
    ];
    let line = |name| {
        format!(
            "{name} :{name} :B {name}:date(\"2020-01-02\")\n{name} -> {name} :{name} {name}:1\n"
        )
    };
    check(&names.map(line).concat());
    check("a dc:date(\"2020-01-02\")\nb\na -> b :t\na -> b :t");
}

#[test]
fn a_value_that_is_edited_after_the_export_wins() {
    let folder = Folder::new();
    for files in exported(&folder, "a k:\"Cat\"@en").1 {
        let edit = |text: String| text.replace(">Cat<", ">Dog<").replace(",\"Cat\",", ",Dog,");
        assert_eq!(imported(&files, edit), "a k:\"Dog\"");
    }
}

#[test]
fn what_no_triple_stands_for_is_counted() {
    let folder = Folder::new();
    folder.import(&[("g.qm", b"alone\na :A\nb\nc\nb -> c :t")], &ImportOptions::default());
    let database = triskel::Database::open(folder.0.path().join("db")).unwrap();
    database.sparql("CREATE GRAPH <a:empty>; INSERT DATA { GRAPH <a:g> { :a :p 1 } }").unwrap();
    assert_eq!(
        database.left_out_of_rdf().unwrap(),
        ["empty named graphs left out: 1", "nodes of which nothing is said, left out: 1"]
    );
}

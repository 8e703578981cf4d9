//! Property graphs and Wikidata, from files as people save them.

mod dialects;
mod documents;
mod exports;
mod graphs;
mod guesses;

use std::path::PathBuf;

use tempfile::TempDir;
use triskel::{Database, ImportOptions};

/// Some files, and a database beside them.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.0.path().join(name), content).unwrap();
        self.0.path().join(name)
    }

    /// Imports files. Gives the lines of the database's dump and the warnings, or else the error.
    fn import(&self, files: &[(&str, &[u8])], options: &ImportOptions) -> String {
        let files: Vec<_> = files.iter().map(|(name, content)| self.file(name, content)).collect();
        let path = self.0.path().join("db");
        let imported = match Database::exists(&path) {
            true => Database::open(&path)
                .and_then(|db| Ok((db.clone(), db.import_with(&files, options)?))),
            false => Database::create(&path, &files, options),
        };
        let text = imported.map_or_else(
            |error| format!("error: {error}"),
            |(database, summary)| {
                let mut dump = Vec::new();
                database.check().and_then(|()| database.dump(&mut dump)).unwrap();
                let dump = String::from_utf8(dump).unwrap();
                let lines = dump.lines().filter(|line| !line.starts_with("#!")).map(str::to_owned);
                lines
                    .chain(summary.warnings.iter().map(|w| format!("warning: {w}")))
                    .collect::<Vec<_>>()
                    .join("\n")
            },
        );
        let text = text.replace(&format!("{}/", self.0.path().display()), "");
        text.replace("http://www.w3.org/2001/XMLSchema#", "").replace("urn:triskel:", "")
    }
}

#[track_caller]
fn check_with(files: &[(&str, &str)], change: impl FnOnce(&mut ImportOptions), expected: &str) {
    let (mut options, files) = (
        ImportOptions::default(),
        Vec::from_iter(files.iter().map(|(n, text)| (*n, text.as_bytes()))),
    );
    change(&mut options);
    let expected: Vec<_> = expected.trim().lines().map(str::trim).collect();
    assert_eq!(
        Folder::new().import(&files, &options),
        expected.join("\n"),
        "{:?}",
        String::from_utf8_lossy(files[0].1)
    );
}

#[track_caller]
fn check(name: &str, text: &str, expected: &str) {
    check_with(&[(name, text)], |_| (), expected);
}

/// The graph and the warnings must have some pieces. Unless one is a warning, there must be none.
#[track_caller]
fn has_with(text: &str, change: impl FnOnce(&mut ImportOptions), pieces: &[&str]) {
    let mut options = ImportOptions::default();
    change(&mut options);
    let actual = Folder::new().import(&[("t.csv", text.as_bytes())], &options);
    assert!(pieces.iter().all(|piece| actual.contains(piece)), "{text:.500}\n\n{actual:.2000}");
    let is_warned = pieces.iter().any(|piece| piece.starts_with("warning"));
    assert_eq!(actual.contains("warning"), is_warned, "{text:.500}\n\n{actual:.2000}");
}

#[track_caller]
fn has(text: &str, pieces: &[&str]) {
    has_with(text, |_| (), pieces);
}

#[test]
fn neo4j_headers_give_ids_labels_and_types() {
    let people = "id:ID(P){id-type:long},tags:string[],:LABEL,note:IGNORE,at:point,when:datetime{timezone:+02:00}\n\
                  007,a;b,A;B,x,\"{x: 1, y: 2}\",2020-01-02T03:04:05\n8,,,,,";
    let knows = ":START_ID(P)|:TYPE|:END_ID(P)|w:float\n7|knows|8|0.5\n7|knows|8|";
    check_with(
        &[("knows.csv", knows), ("people.csv", people)],
        |_| (),
        r#"<P/7> :A :B at:"<crs:cartesian> POINT(1 2)"^^<http://www.opengis.net/ont/geosparql#wktLiteral> id:7 tags:["a", "b"] when:"2020-01-02T03:04:05+02:00"^^<dateTime>
           <P/8> id:8
           <P/7> -> <P/8> :knows w:0.5
           <P/7> -> <P/8> :knows"#,
    );
}

#[test]
fn a_table_may_have_its_header_in_a_file_of_its_own() {
    let (folder, mut options) = (Folder::new(), ImportOptions::default());
    let files = [("h.csv", "a:ID,b:ID"), ("1.csv", "x,1\n"), ("2.csv", "y,2")];
    options
        .csv
        .nodes
        .push((vec!["L".into()], files.map(|(name, text)| folder.file(name, text)).into()));
    options
        .csv
        .relationships
        .push((Some("t".into()), vec![folder.file("e.csv", "Person.id|Person.id\nx1|y2")]));
    assert_eq!(
        folder.import(&[], &options),
        "x1 :L a:\"x\" b:\"1\"\ny2 :L a:\"y\" b:\"2\"\nx1 -> y2 :t"
    );
}

#[test]
fn edge_lists_make_their_nodes() {
    for text in [
        "# A graph\n# FromNodeId\tToNodeId\n1\t2\n\n# more\n2 1\n",
        "1 2\n2 1",
        "Source,Target\n1,2\n2,1",
    ] {
        check("edges.txt", text, "<1>\n<2>\n<1> -> <2> :edge\n<2> -> <1> :edge");
    }
}

const CLEAN: &str = "id,name,born,height,active,zip\na,Zoë,1990-04-03,1234.5,true,01234\nb,\"Bo,\n\nJr.\",1985-12-25,2,false,99999\n";

#[test]
fn files_as_people_save_them_give_the_same_graph() {
    let expected = r#"a active:true born:"1990-04-03"^^<date> height:1234.5 id:"a" name:"Zoë" zip:"01234"
b active:false born:"1985-12-25"^^<date> height:2.0 id:"b" name:"Bo,\n\nJr." zip:"99999""#;
    let german = "id;name;born;height;active;zip\na;Zoë;03.04.1990;1.234,5;WAHR;01234\nb;\"Bo,\n\nJr.\";25.12.1985;2;FALSCH;99999";
    let utf16 = |text: &str| {
        [0xFEFF].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
    };
    let delimited = |c: &str| CLEAN.replace(',', c).replace(&format!("Bo{c}"), "Bo,");
    let texts = [
        CLEAN.to_owned(),
        format!("\u{FEFF}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        german.to_owned(),
        format!("sep=|\n{}", delimited("|")),
        delimited("\t"),
        delimited(" , "),
        CLEAN.replace("\nb", "\n\n,,,,,\nb"),
        CLEAN
            .replace("zip\n", "zip,,\n")
            .replace("01234\n", "01234,,\nid,name,born,height,active,zip,,\n"),
        CLEAN.replace("1990-04-03", "4/3/1990").replace("1985-12-25", "12/25/1985"),
        CLEAN.replace("1990-04-03", "3 Apr 1990").replace("1985-12-25", "\"December 25, 1985\""),
        CLEAN.replace("true", "Yes").replace("false", "NO").replace("1234.5", "\"1,234.5\""),
    ];
    let files =
        texts.map(String::into_bytes).into_iter().chain([utf16(CLEAN)]).map(|bytes| (bytes, ""));
    let warned = [
        (
            CLEAN.chars().map(|c| c as u8).collect(),
            "\nwarning: t.csv: it is not UTF-8, and was read as windows-1252; --encoding names another",
        ),
        (
            format!("Our \"people, 2020\n\n{CLEAN}").into_bytes(),
            "\nwarning: t.csv: the header is on line 3, and what is above it is left out",
        ),
    ];
    for (bytes, warning) in files.chain(warned) {
        let actual = Folder::new().import(&[("t.csv", &bytes)], &ImportOptions::default());
        assert_eq!(actual, format!("{expected}{warning}"), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_cell_with_two_readings_needs_its_column_or_a_flag() {
    let dates = ":ID,d:date\na,03/04/2020";
    check(
        "t.csv",
        dates,
        "error: t.csv:2: `03/04/2020` in the column `d` can be read in two ways; give --date-order dmy or --date-order mdy",
    );
    check_with(
        &[("t.csv", dates)],
        |o| o.csv.day_first = Some(false),
        r#"a d:"2020-03-04"^^<date>"#,
    );
    check(
        "t.csv",
        &format!("{dates}\nb,13/04/2020"),
        "a d:\"2020-04-03\"^^<date>\nb d:\"2020-04-13\"^^<date>",
    );
    let numbers = ":ID;n:double\na;1.234";
    check(
        "t.csv",
        numbers,
        "error: t.csv:2: `1.234` in the column `n` can be read in two ways; give --decimal point or --decimal comma",
    );
    check_with(&[("t.csv", numbers)], |o| o.csv.decimal_comma = Some(true), "a n:1234.0");
    check("t.csv", &numbers.replace(';', ","), "a n:1.234");
    check("t.csv", "id,ip\na,192.168.100.200", r#"a id:"a" ip:"192.168.100.200""#);
}

#[test]
fn errors_give_file_line_and_cause() {
    for (text, expected) in [
        (
            "~id,~from,~to\n1,a,b",
            "2: the edge's source is missing: no node has the id `a`; --create-missing-nodes makes it",
        ),
        (":ID,n:int\n\"a\nb\",1\nc,x", "4: `x` in the column `n` is not an integer"),
        (
            ":ID,n:byte\na,128",
            "2: `128` in the column `n` is not an integer in the range of its type",
        ),
        (":ID,n:boolean\na,maybe", "2: `maybe` in the column `n` is not a boolean"),
        (
            ":ID,n:itn\na,1",
            "1: the column `n:itn` has the unknown type `itn`; if all of that is its name, write `n:itn:string`",
        ),
        (
            "id,n\na,1,2",
            "2: cell 3 has no column in the header; quote a cell that holds the delimiter, or give --ignore-extra-columns",
        ),
        (
            "id,n\na,\"1\nb,2",
            "2: a quote is opened on this line and never closed; write a quote inside quotes twice, or give --quote none if quotes are only text",
        ),
        (
            "id,n\n,1",
            "2: the id in cell 1 is empty; remove a row of units or totals, or give --lenient",
        ),
    ] {
        check("t.csv", text, &format!("error: t.csv:{expected}"));
    }
}

#[test]
fn a_lenient_import_writes_down_what_it_skips() {
    let (folder, mut options) = (Folder::new(), ImportOptions::default());
    (options.lenient, options.rejects) = (true, Some(folder.0.path().join("rejects")));
    let files: [(_, &[u8]); 2] =
        [("n.csv", b":ID,n:int\na,1\nb,x\na,2"), ("e.csv", b"from,to\na,a\na,b")];
    let graph = folder.import(&files, &options);
    assert!(graph.starts_with("a n:1\na -> a :edge\nwarning: skipped n.csv:3"), "{graph}");
    let rejects = std::fs::read_to_string(folder.0.path().join("rejects")).unwrap();
    let ends: Vec<_> =
        rejects.lines().map(|line| line.split_once("\"line\":").unwrap().1).collect();
    assert_eq!(ends, [r#"3,"record":"b,x"}"#, r#"4,"record":"a,2"}"#, r#"3,"record":"a,b"}"#]);
}

#[test]
fn a_later_import_links_to_earlier_nodes_or_changes_nothing() {
    let (folder, options) = (Folder::new(), ImportOptions::default());
    let import = |text: &str| folder.import(&[("t.csv", text.as_bytes())], &options);
    assert_eq!(import(":ID\na\nb"), "a\nb");
    assert_eq!(import(":ID\nc\na"), "error: t.csv:3: duplicate id `a`: the database has that node");
    assert_eq!(import(":START_ID,:END_ID,:TYPE\na,b,t"), "a\nb\na -> b :t");
}

#[test]
fn graphml_has_defaults_and_edges_before_their_nodes() {
    let start = r#"<graphml><key id="w" for="edge" attr.name="weight" attr.type="double"><default>1</default></key><graph>"#;
    let edge = "\n<edge source='a' target='b' label='t'/>\n<node id='a' labels=':A:B'><data key='k'>x &amp; <![CDATA[<y>]]></data></node>";
    check(
        "g.graphml",
        &format!("{start}{edge}<node id='b'/></graph></graphml>"),
        "a :A :B k:\"x & <y>\"\nb\na -> b :t weight:1.0",
    );
    check(
        "g.xml",
        &format!("{start}{edge}</graph></graphml>"),
        "error: g.xml:2: the edge's target is missing: no node has the id `b`; --create-missing-nodes makes it",
    );
    check("g.graphml", &format!("{start}{edge}"), "error: g.graphml:3: the file is cut short");
}

#[test]
fn an_apoc_relationship_brings_the_ends_that_the_file_lacks() {
    let node = r#"{"type": "node", "id": "a", "properties": {"n": [1, 2.5]}}"#;
    let edge = r#"{"type": "relationship", "label": "t", "start": {"id": "a", "labels": ["Old"]}, "end": {"id": "b", "labels": ["B"]}}"#;
    for text in [
        format!("{edge}\n{node}"),
        format!("[{node},{edge}]"),
        format!(r#"{{"nodes": [{node}], "rels": [{edge}]}}"#),
    ] {
        check("g.json", &text, "a n:[1, 2.5]\nb :B\na -> b :t");
    }
    check("g.json", &format!("{node}\n{}", &edge[..40]), "error: g.json:2: the file is cut short");
}

fn snak(property: &str, kind: &str, value: &str) -> String {
    format!(
        r#"{{"snaktype":"value","property":"{property}","datavalue":{{"type":"{kind}","value":{value}}}}}"#
    )
}

fn entity(id: &str, statements: &[String]) -> String {
    format!(
        r#"{{"type":"item","id":"{id}","labels":[],"claims":{{"P":[{}]}}}}"#,
        statements.join(",")
    )
}

#[test]
fn wikidata_s_statements_are_edges_with_edges_on_them() {
    let old_item = snak("P35", "wikibase-entityid", r#"{"entity-type":"item","numeric-id":2}"#);
    let amount = snak(
        "P1",
        "quantity",
        r#"{"amount":"+8.5","unit":"http://www.wikidata.org/entity/Q9","lowerBound":"+7"}"#,
    );
    let text = snak("P2", "monolingualtext", r#"{"text":"x","language":"zh-classical"}"#);
    let statements = [
        format!(
            r#"{{"id":"s","rank":"preferred","mainsnak":{old_item},"qualifiers":{{"P1":[{amount}]}},"references":[{{"snaks":{{"P2":[{text}]}}}}]}}"#
        ),
        format!(r#"{{"rank":"deprecated","mainsnak":{old_item}}}"#),
        r#"{"mainsnak":{"snaktype":"novalue","property":"P40"}}"#.to_owned(),
        r#"{"mainsnak":{"snaktype":"somevalue","property":"P41"}}"#.to_owned(),
    ];
    check(
        "Q1.json",
        &format!("{{\"entities\": {{\n \"Q1\": {}}}, \"success\": 1}}", entity("Q1", &statements)),
        r#"Q1 :Item
           ~_a0 :Reference
           ~_a1 :NoValue
           ~_a2 :SomeValue
           Q1 -> Q2 :P35 id:"s" rank:"preferred"
           _e0 -> "8.5"^^<decimal> :P1 lowerBound:"7"^^<decimal> unit:<http://www.wikidata.org/entity/Q9>
           _e0 -> _a0 :reference
           _a0 -> "x"@lzh :P2
           Q1 -> Q2 :<http://www.wikidata.org/prop/deprecated/P35> rank:"deprecated"
           Q1 -> _a1 :<http://www.wikidata.org/prop/novalue/P40> rank:"normal"
           Q1 -> _a2 :P41 rank:"normal""#,
    );
}

#[test]
fn wikidata_s_times_are_those_of_its_rdf_export() {
    for (text, precision, calendar, expected) in [
        ("+00000002014-00-00", 9, 1985727, "2014-01-01"),
        ("+2014-07-21", 9, 1985727, "2014-01-01"),
        ("+1250-07-21", 7, 1985786, "1250-01-01"),
        ("+2014-07-21", 10, 1985786, "2014-07-01"),
        ("+2014-13-32", 11, 1985727, "2014-12-31"),
        ("+1582-10-05", 11, 1985786, "1582-10-15"),
        ("+1700-02-29", 11, 1985786, "1700-03-11"),
        ("+1500-00-00", 9, 1985786, "1500-01-01"),
        ("-0044-03-15", 11, 1985786, "-0043-03-13"),
        ("-0001-00-00", 9, 1985727, "0000-01-01"),
        ("-13798000000-00-00", 3, 1985727, "-13798000000-01-01"),
        ("+2001-02-31", 11, 1985727, "2001-02-28"),
    ] {
        let time = format!(
            r#"{{"time":"{text}T00:00:00Z","precision":{precision},"calendarmodel":"http://www.wikidata.org/entity/Q{calendar}"}}"#
        );
        let file = entity("Q1", &[format!(r#"{{"mainsnak":{}}}"#, snak("P1", "time", &time))]);
        let graph = Folder::new().import(&[("e.json", file.as_bytes())], &ImportOptions::default());
        assert!(graph.contains(&format!(r#"-> "{expected}T00:00:00Z"^^<dateTime>"#)), "{graph}");
    }
}

#[test]
fn wikidata_s_languages_are_those_of_its_rdf_export() {
    for (code, tag) in [
        ("simple", "en-simple"),
        ("zh-yue", "yue"),
        ("be-x-old", "be-tarask"),
        ("nrm", "fr-x-nrm"),
        ("sr-ec", "sr-cyrl"),
        ("de-ch", "de-ch"),
    ] {
        let labels = format!(r#"{{"{code}":{{"language":"{code}","value":"x"}}}}"#);
        let label = "<http://www.w3.org/2000/01/rdf-schema#label>";
        let expected = format!("Q1 :Item\nQ1 -> \"x\"@{tag} :{label}");
        check("e.json", &entity("Q1", &[]).replacen("[]", &labels, 1), &expected);
    }
}

#[test]
fn a_sitelink_keeps_its_badges() {
    let links = r#""sitelinks":{"enwiki":{"site":"enwiki","title":"T","badges":["Q7"]}},"labels""#;
    let file = entity("Q1", &[]).replace("\"labels\"", links);
    let graph = Folder::new().import(&[("e.json", file.as_bytes())], &ImportOptions::default());
    assert!(graph.ends_with("enwiki_badges>:[<http://www.wikidata.org/entity/Q7>]"), "{graph}");
}

#[test]
fn a_wikidata_dump_may_be_cut_short_but_not_broken() {
    let [a, b, c] = ["Q1", "Q2", "Q3"].map(|id| entity(id, &[]));
    let warning =
        "warning: d.json: it is cut short at line 4; the entities before that are imported";
    check(
        "d.json",
        &format!("[\n{a},\n{b},\n{}", &c[..30]),
        &format!("Q1 :Item\nQ2 :Item\n{warning}"),
    );
    check(
        "d.json",
        &format!("[\n{a},\n{a}\n]"),
        "error: d.json:3: duplicate id `Q1`: the entity occurs twice",
    );
    let broken = format!("[\n{a},\n{},\n{c}\n]", &b[..b.len() - 1]);
    let graph = Folder::new().import(&[("d.json", broken.as_bytes())], &ImportOptions::default());
    assert!(graph.starts_with("error: d.json:3: "), "{graph}");
    let mut lenient = ImportOptions::default();
    lenient.lenient = true;
    let graph = Folder::new().import(&[("d.json", broken.as_bytes())], &lenient);
    assert!(graph.starts_with("Q1 :Item\nQ3 :Item\nwarning: skipped d.json:3: "), "{graph}");
}

//! GEXF, GML and node-link JSON, and the formats that are refused by name.

use triskel::{Database, ImportOptions};

use super::{Folder, check};

const GRAPH: &str = r#"a label:"Zoë & Co" n:1 tags:["x", "y"]
                       b
                       a -> b :knows label:"knows" weight:0.5
                       b -> a :edge label:"Met at a fair""#;

const GEXF: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://gexf.net/1.3"><meta><creator>me</creator></meta><graph>
<attributes class="node"><attribute id="0" title="n" type="integer"/><attribute id="1" title="tags" type="liststring"/></attributes>
<nodes><node id="a" label="Zoë &amp; Co"><attvalues><attvalue for="0" value="1"/><attvalue for="1" value="[x, y]"/></attvalues></node>
<node id="b"/></nodes>
<edges><edge source="a" target="b" label="knows" weight="0.5"/><edge source="b" target="a" label="Met at a fair"/></edges>
</graph></gexf>"#;

const GML: &str = r#"Creator "me"
graph
[ directed 1 # a comment
  node [ id "a" label "Zo&euml; &#38; Co" n 1 tags "x" tags "y" ]
  node [ id "b" ]
  edge [ source "a" target "b" label "knows" weight 0.5 ]
  edge [ source "b" target "a" label "Met at a fair" ]
]"#;

const NODE_LINK: &str = r#"{"directed": true, "multigraph": false, "graph": {},
"nodes": [{"id": "a", "label": "Zo\u00eb & Co", "n": 1, "tags": ["x", "y"]}, {"id": "b"}],
"links": [{"source": "a", "target": "b", "label": "knows", "weight": 0.5},
          {"source": "b", "target": "a", "label": "Met at a fair"}]}"#;

#[test]
fn each_format_gives_the_same_graph() {
    for (name, text) in [("g.gexf", GEXF), ("g.gml", GML), ("g.json", NODE_LINK)] {
        check(name, text, GRAPH);
        check("unnamed", &format!("\u{FEFF}{}", text.replace('\n', "\r\n")), GRAPH);
        for cut in (text.len() / 2..text.len()).step_by(17) {
            let file = [(name, &text.as_bytes()[..cut])];
            let result = Folder::new().import(&file, &ImportOptions::default());
            assert!(result.starts_with(&format!("error: {name}:")), "{cut}: {result}");
        }
    }
    check("g.json", &NODE_LINK.replace("links", "edges"), GRAPH);
}

#[test]
fn what_describes_the_file_is_reported() {
    let summary = |name: &str, text: &str| {
        let folder = Folder::new();
        let (path, file) = (folder.0.path().join("db"), folder.file(name, text));
        Database::create(path, &[file], &ImportOptions::default()).unwrap().1
    };
    for (name, text) in [("g.gexf", GEXF), ("g.gml", GML)] {
        assert!(summary(name, text).notes[0].ends_with("the program that wrote it is left out"));
    }
    for (name, text) in [
        ("g.gexf", GEXF.replace("creator", "description")),
        ("g.gexf", GEXF.replace("<graph>", "<graph name='Mine'>")),
        ("g.gml", GML.replace("Creator", "comment")),
    ] {
        assert!(
            summary(name, &text).warnings[0].contains("the data of the graph itself"),
            "{text}"
        );
    }
}

#[test]
fn nested_data_is_taken_apart_and_kept() {
    check(
        "g.gml",
        "graph [ node [ id 1 l \"_networkx_list_start\" l 5 graphics [ p [ x 1 ] p [ x -INF ] ] ] ]",
        "<1> <graphics.p.0.x>:1 <graphics.p.1.x>:\"-INF\"^^<double> l:[5]",
    );
    check(
        "g.json",
        r#"{"nodes": [{"id": [0, 1], "labels": ["A"], "big": 18446744073709551617, "w": NaN, "m": [[1], null, 2]}]}"#,
        r#"<(0,%201)> :A big:"18446744073709551617"^^<integer> <m.0>:[1] <m.2>:2 w:"NaN"^^<double>"#,
    );
    check(
        "g.gexf",
        "<gexf><graph><attributes class='node'><attribute id='k' type='long'/>\
         <attribute id='d' type='boolean'><default>true</default></attribute></attributes>\
         <nodes><node id='a'><viz:size value='2'/><viz:position x='1.5'/><nodes><node id='b'>\
         <attvalues><attvalue for='k' value='1' start='2020'/></attvalues></node></nodes></node></nodes></graph></gexf>",
        "a d:true <position.x>:1.5 size:2\nb d:true <k.start>:2020 <k.value>:1 parent:\"a\"",
    );
}

#[test]
fn d3_s_links_go_by_position_or_by_name() {
    for end in ["1", "\"Bo\"", r#"{"index": 1}"#] {
        let text = format!(
            r#"{{"links": [{{"source": 0, "target": {end}}}], "nodes": [{{"name": "Ann"}}, {{"name": "Bo"}}]}}"#
        );
        check("g.json", &text, "<0> name:\"Ann\"\n<1> name:\"Bo\"\n<0> -> <1> :edge");
    }
}

#[test]
fn other_formats_are_refused_by_name() {
    let owl = "<?xml version='1.0'?>\n<Ontology xmlns='http://www.w3.org/2002/07/owl#' \
               xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'><Declaration/></Ontology>";
    let node = r#"{"data": {"id": "a"}}"#;
    for (name, text, format) in [
        ("o.owl", owl, "OWL/XML"),
        ("o.rdf", owl, "OWL/XML"),
        ("o.owl", "Prefix(:=<a:>)\nOntology(<a:>)", "OWL's functional syntax"),
        ("o.owl", "Prefix: : <a:>\nOntology: <a:>", "OWL's Manchester syntax"),
        (
            "g.json",
            &format!(r#"{{"data": [], "elements": {{"nodes": [{node}]}}}}"#),
            "Cytoscape's JSON",
        ),
        ("g.json", &format!(r#"{{"nodes": [{node}], "edges": []}}"#), "Cytoscape's JSON"),
        ("g.json", &format!("[{node}]"), "Cytoscape's JSON"),
        ("g.json", r#"{"nodes": [{"id": 1}], "adjacency": [[]]}"#, "NetworkX's adjacency JSON"),
        ("g.net", "*Vertices 2\n1 a\n2 b", "Pajek's format"),
        ("g", "digraph G {\na -> b\n}", "Graphviz's DOT"),
    ] {
        let error = Folder::new().import(&[(name, text.as_bytes())], &ImportOptions::default());
        let refusal = format!("error: {name}: importing {format} is not supported");
        assert!(error.starts_with(&refusal), "{error}");
    }
}

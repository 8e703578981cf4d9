//! GraphML and JSON that are broken, or have more than the usual.

use triskel::ImportOptions;

use super::{Folder, check, check_with, entity};

fn graphml(keys: &str, graph: &str) -> String {
    format!("<graphml>{keys}<graph>{graph}</graph></graphml>")
}

#[test]
fn graphml_s_data_goes_where_it_belongs() {
    let keys =
        "<key id='k' for='node' attr.type='long'/><key id='k' for='edge' attr.type='string'/>";
    let graph = "<node id='a'><data key='k'>1</data><port name='p'><data key='x'>2</data></port></node>\
                 <edge source='a' target='a' label=''><data key='k'>1</data></edge>";
    check("g.graphml", &graphml(keys, graph), "a k:1 <p.x>:\"2\"\na -> a :edge k:\"1\"");
    let labels = graphml(
        "<key id='l' attr.name='labelV'/>",
        "<node id='a'><data key='l'>foaf:Person::B</data></node>",
    );
    let graph =
        Folder::new().import(&[("g.graphml", labels.as_bytes())], &ImportOptions::default());
    assert!(graph.contains(" :B") && graph.matches(" :").count() == 2, "{graph}");
    let number = graphml(
        "<key id='k' attr.type='double'/>",
        "<node id='a'><data key='k'>1,234</data></node>",
    );
    check(
        "g.graphml",
        &number,
        "error: g.graphml:1: `1,234` for the key `k` is not a number as XML writes it",
    );
    let twice = graphml(
        "",
        "<node id='a'><data key='k'>1</data><data key='k'>2</data></node><node id='b'/>",
    );
    check_with(
        &[("g.graphml", &twice)],
        |o| o.lenient = true,
        "b\nwarning: skipped g.graphml:1: the key `k` has two values",
    );
}

#[test]
fn apoc_s_files_may_come_in_any_order() {
    let node = |id| format!(r#"{{"type":"node","id":"{id}","properties":{{"n":1}}}}"#);
    let edge = r#"{"type":"relationship","label":"t","start":{"id":"a","labels":[]},"end":{"id":"b","labels":[]}}"#;
    let (a, b) = (node("a"), node("b"));
    for [first, second] in [[edge.to_owned(), format!("{a}\n{b}")], [format!("{a}\n{edge}"), b]] {
        check_with(&[("1.json", &first), ("2.json", &second)], |_| (), "a n:1\nb n:1\na -> b :t");
    }
}

#[test]
fn nothing_of_an_apoc_node_is_dropped_unsaid() {
    let node = r#"{"type":"node","id":"a","labels":"User","more":1,"properties":{"k":{"type":"node","v":1}}}"#;
    check("g.json", node, "a :User <k.type>:\"node\" <k.v>:1 more:1");
    let point =
        r#"{"type":"node","id":"a","properties":{"p":{"crs":"cartesian","x":1,"y":2,"by":"me"}}}"#;
    check("g.json", point, "a <p.by>:\"me\" <p.crs>:\"cartesian\" <p.x>:1 <p.y>:2");
    check(
        "g.json",
        &format!("// Ours\n{node}"),
        "error: g.json: it starts with a comment, and JSON has none; remove that",
    );
    let legacy = Folder::new()
        .import(&[("g.json", b"{\"type\":\"node\",\"id\":\"\xE9\"}")], &ImportOptions::default());
    assert!(legacy.starts_with("error: g.json:1: the text is not UTF-8"), "{legacy}");
}

#[test]
fn a_line_that_breaks_off_anywhere_costs_only_itself() {
    let wikidata = ["Q1", "Q2", "Q3", "Q4"].map(|id| entity(id, &[]));
    let apoc = ["Q1", "Q2", "Q3", "Q4"]
        .map(|id| format!(r#"{{"type":"node","id":"{id}","labels":["Item"]}}"#));
    let mut lenient = ImportOptions::default();
    lenient.lenient = true;
    for [a, b, c, d] in [wikidata, apoc] {
        // A cut in a string, and after each kind of token.
        let cuts = [1, 4, 7, 8, 15, b.find('[').unwrap() + 1, b.len() - 1];
        for b in cuts.map(|length| &b[..length]) {
            for text in [format!("{a}\n{b}\n{c}\n{d}\n"), format!("[{a},\n  {b}\n  {c},\n  {d}\n]")]
            {
                let files = [("d.json", text.as_bytes())];
                let strict = Folder::new().import(&files, &ImportOptions::default());
                assert!(strict.starts_with("error: d.json:2: "), "{text}\n{strict}");
                let graph = Folder::new().import(&files, &lenient);
                let start = "Q1 :Item\nQ3 :Item\nQ4 :Item\nwarning: skipped d.json:2: ";
                assert!(graph.starts_with(start) && graph.lines().count() == 4, "{text}\n{graph}");
            }
        }
    }
}

#[test]
fn answers_of_wikidata_s_api_are_read() {
    let (one, warnings) = (entity("Q1", &[]), r#""warnings":{"main":{"*":"x"}}"#);
    let redirected = one.replacen('{', r#"{"redirects":{"from":"Q9","to":"Q1"},"#, 1);
    for text in [
        format!(r#"{{{warnings},"entities":{{"Q1":{one}}}}}"#),
        format!(r#"{{"success":1,"entities":{{"Q1":{one}}},{warnings}}}"#),
        format!(r#"{{"entities":{{"Q1":{one},"Q9":{redirected}}}}}"#),
        format!(r#"{{"entities":{{"Q9":{redirected},"Q1":{one}}}}}"#),
    ] {
        check("d.json", &text, "Q1 :Item");
    }
    let cut = format!(r#"{{"entities":{{"Q1":{}"#, &one[..30]);
    check("d.json", &cut, "error: d.json: it is cut short before the end of its first entity");
    let labelled = |label| one.replace("\"labels\":[]", &format!(r#""labels":{{"fr":{label}}}"#));
    let import = |text: String| {
        Folder::new().import(&[("d.json", text.as_bytes())], &ImportOptions::default())
    };
    assert!(import(labelled(r#"{"language":" fr ","value":"x"}"#)).contains("\"x\"@fr"));
    assert!(import(labelled("\"x\"")).contains("expected an object with `language` and `value`"));
}

#[test]
fn wikidata_sets_the_namespace_wherever_it_stands() {
    let files = [("n.csv", "id,k\nQ2,1"), ("d.json", &entity("Q1", &[]))];
    check_with(&files, |_| (), "Q1 :Item\nQ2 id:\"Q2\" k:1");
}

#[test]
fn a_byte_order_mark_wins_over_a_code_page() {
    let declaration = "<?xml version='1.0' encoding='ISO-8859-1'?>";
    let rdf = "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:a='a:'>\
               <r:Description r:about='a:s' a:p='ñ'/></r:RDF>";
    let node = graphml("", "<node id='a'><data key='é'>ñ</data></node>");
    let mut options = ImportOptions::default();
    options.csv.encoding = Some("windows-1252".to_owned());
    for (name, text, expected) in [
        ("t.csv", ":ID,é\na,ñ".to_owned(), "a é:\"ñ\""),
        ("g.graphml", format!("{declaration}{node}"), "a é:\"ñ\""),
        ("g.rdf", format!("{declaration}{rdf}"), "<a:s> -> \"ñ\" :<a:p>"),
    ] {
        let marked = format!("\u{FEFF}{text}");
        let utf16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let latin = text.chars().map(|c| u8::try_from(c).unwrap()).collect();
        for bytes in [marked.into_bytes(), utf16, latin] {
            let graph = Folder::new().import(&[(name, &bytes)], &options);
            assert_eq!(graph.lines().last(), Some(expected), "{name}");
        }
    }
}

#[test]
fn a_value_that_does_not_fit_its_key_is_refused() {
    let keys =
        "<key id='l' attr.name='labels' attr.list='string'/><key id='w' attr.type='double'/>";
    for (data, expected) in [
        (r#"<data key='l'>["A", 1]</data>"#, "error: g.graphml:1: a label is not a string"),
        (
            "<data key='w'>1e999</data>",
            "error: g.graphml:1: `1e999` for the key `w` is not a number",
        ),
        ("<data key='w'>-Infinity</data>", "a w:\"-INF\"^^<double>"),
    ] {
        check("g.graphml", &graphml(keys, &format!("<node id='a'>{data}</node>")), expected);
    }
}

#[test]
fn nothing_beside_a_node_in_a_row_is_dropped_unsaid() {
    let import = |row: &str| {
        let row = row.replace('N', r#"{"type":"node","id":"a"}"#);
        Folder::new().import(&[("g.json", row.as_bytes())], &ImportOptions::default())
    };
    assert!(import(r#"{"m":{"n":N,"score":3}}"#).contains("<m.score>:3"));
    assert_eq!(import(r#"{"m":[N,null,[N]]}"#), "a");
    assert!(import(r#"{"m":[{"n":N,"score":3}]}"#).contains("<m.0.score>:3"));
}

#[test]
fn exports_of_apoc_may_overlap() {
    let text = r#"{"type":"node","id":"a"}
                  {"type":"relationship","id":"1","label":"t","start":{"id":"a"},"end":{"id":"a"}}"#;
    check_with(&[("1.json", text), ("2.json", text)], |_| (), "a\na -> a :t id:\"1\"");
}

#[test]
fn yed_s_captions_and_prose_are_properties() {
    let drawn = |label: &str| {
        format!("<data key='g'><y:Shape><y:Fill color='#FFF'/>{label}</y:Shape></data>")
    };
    let node = drawn(
        "<y:NodeLabel>Ann<y:LabelModel> </y:LabelModel></y:NodeLabel><y:NodeLabel>boss</y:NodeLabel>",
    );
    let (live, edge) = (drawn("<y:Label Text='Bo'/>"), drawn("<y:EdgeLabel>pays</y:EdgeLabel>"));
    let graph = format!(
        "<node id='a'>{node}<graph><node id='b'>{live}</node></graph><data key='d'>a <b>bold</b> one</data></node>\
         <edge source='a' target='b'>{edge}</edge>"
    );
    check(
        "g.graphml",
        &graphml("<key id='g' yfiles.type='nodegraphics'/>", &graph),
        r#"a d:"a <b>bold</b> one" label:"Ann" label2:"boss"
           b label:"Bo" parent:"a"
           a -> b :edge label:"pays""#,
    );
    let graph = "<node id='a'><data key='labels'>Note: call back</data></node>\
                 <node id='b'><data key='labels'>:Big Cat:B</data></node>\
                 <edge source='a' target='b'><data key='label'>Met at a fair</data></edge>";
    let expected =
        "a labels:\"Note: call back\"\nb :B :<Big%20Cat>\na -> b :edge label:\"Met at a fair\"";
    check("g.graphml", &graphml("", graph), expected);
}

#[test]
fn apoc_joins_tinkerpop_s_labels_with_one_colon() {
    let node = "<node id='a'><data key='labelV'>Actor:Person</data></node>";
    check("g.graphml", &graphml("<key id='labelV' attr.name='labelV'/>", node), "a :Actor :Person");
    check("g.graphml", &graphml("", node), "a :Actor :Person");
}

#[test]
fn json_ld_drops_no_statement_unsaid() {
    let file = |object: &str| format!(r#"{{"@id": "a:s", "a:p": [1, {object}]}}"#);
    let tagged = file(r#"{"@value": "x", "@language": "en_US"}"#);
    check("g.jsonld", &tagged, "error: g.jsonld: `en_US` is not a language tag");
    check("g.jsonld", &tagged.replace('_', "-"), "<a:s> -> \"x\"@en-us :<a:p>\n<a:s> -> 1 :<a:p>");
    let spaced = file(r#"{"@id": "a:b c"}"#);
    let import = |options| Folder::new().import(&[("g.jsonld", spaced.as_bytes())], options);
    let (strict, mut lenient) = (ImportOptions::default(), ImportOptions::default());
    lenient.lenient = true;
    assert!(import(&strict).starts_with("error: g.jsonld: <a:b c> is not an absolute IRI"));
    assert!(import(&lenient).starts_with("<a:s> -> 1 :<a:p>\nwarning: skipped g.jsonld"));
    check(
        "g.jsonld",
        r#"{"@id": "a:s", "a:p": 1, "name": "x"}"#,
        "<a:s> -> 1 :<a:p>\nwarning: g.jsonld: keys that its @context does not map are left out, such as `name`",
    );
}

#[test]
fn xml_may_declare_any_encoding() {
    let mut bytes = b"<?xml version='1.0' encoding='windows-1251'?>".to_vec();
    bytes.extend(
        graphml("", "<node id='a'><data key='k'>~</data></node>")
            .bytes()
            .map(|b| if b == b'~' { 0xDF } else { b }),
    );
    assert_eq!(
        Folder::new().import(&[("g.graphml", &bytes)], &ImportOptions::default()),
        "a k:\"Я\""
    );
}

#[test]
fn graphml_s_other_attributes_are_properties() {
    check(
        "g.graphml",
        "<graphml><graph><desc>Mine</desc><node id='a' e:w='3' parse.indegree='0'/></graph></graphml>",
        "a <e:w>:\"3\"\nwarning: g.graphml: the data of the graph itself belongs to no node or edge, and is left out",
    );
}

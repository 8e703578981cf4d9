//! Quotes, markers of no value, chosen columns, and what neo4j-admin's and Neptune's tables mean.

use triskel::{CsvOptions, ImportOptions};

use super::{Folder, check, check_with, has, has_with};

fn texts(all: &[&str]) -> Vec<String> {
    all.iter().map(|text| (*text).to_owned()).collect()
}

#[track_caller]
fn check_csv(text: &str, change: impl FnOnce(&mut CsvOptions), expected: &str) {
    check_with(&[("t.csv", text)], |options| change(&mut options.csv), expected);
}

#[test]
fn a_stray_quote_takes_in_no_rows() {
    let titles = "id\ttitle\n1\t\"Unfinished\n2\tSecond\n3\tRemix 12\"\n4\tLast";
    let four = r#"<1> id:1 title:"\"Unfinished"
                  <2> id:2 title:"Second"
                  <3> id:3 title:"Remix 12\""
                  <4> id:4 title:"Last""#;
    check("t.tsv", titles, four);
    for delimiter in [",", ";", "|"] {
        let text = titles.replace('\t', delimiter);
        has(&text, &["error: t.csv:2: a quote takes in the lines up to 4", "--quote none"]);
        check_csv(&text, |csv| csv.quote = Some(None), four);
        has_with(&text, |o| o.csv.quote = Some(Some('"')), &[r#"title:"Unfinished\n2"#]);
    }
    check(
        "t.tsv",
        ":ID\tt\na\t\"Heroes\"\nb\t\"Blue\" and other songs\nc\t\"open",
        r#"a t:"\"Heroes\""
           b t:"\"Blue\" and other songs"
           c t:"\"open""#,
    );
    check(
        "t.tsv",
        ":ID\tt\na\t\"x\ty\"\nb\t\"1\n\"\"2\"\"\"",
        "a t:\"x\\u0009y\"\nb t:\"1\\n\\\"2\\\"\"",
    );
    for id in [":ID", "~id"] {
        let text = titles.replace('\t', ",").replacen("id", id, 1);
        has(&text, &["error: t.csv:2: a quote takes in the lines up to 4"]);
    }
    has("id,\"t\n1,x\n2,12\"", &[r#"<1> <%22t>:"x""#, r#"<2> <%22t>:"12\"""#]);
    has("id,home\na,\"1 Main St\nSpringfield, IL\"", &[r#""1 Main St\nSpringfield, IL""#]);
    has("id,\"full\nname\"\na,Ann\n", &["a <full%0Aname>:\"Ann\" id:\"a\""]);
    check_csv(":ID,t\na,'x,''y'", |csv| csv.quote = Some(Some('\'')), r#"a t:"x,'y""#);
}

#[test]
fn the_whole_file_tells_whether_a_backslash_escapes() {
    let (path, quote) = (r#"a,"C:\\x""#, r#"b,"say \"hi\"""#);
    let filler: String = (0..9000).map(|n| format!("n{n},filler\n")).collect();
    has(&format!("id,t\n{path}\n{filler}{quote}"), &[r#"t:"C:\\x""#, r#"t:"say \"hi\"""#]);
    has(&format!("id,t\n{path}\nb,\"D:\\\""), &[r#"t:"C:\\\\x""#, r#"t:"D:\\""#]);
    has("id,t\na,\"12\\\"\"\nb,\"x\\\", y\"", &[r#"t:"12\"""#, r#"t:"x\", y""#]);
    has_with(&format!("id,t\n{path}"), |o| o.csv.backslash_escapes = Some(true), &[r#""C:\\x""#]);
    let refusal = ["error: t.csv:2: text follows a closing quote"];
    has_with(&format!("id,t\n{quote}"), |o| o.csv.backslash_escapes = Some(false), &refusal);
}

#[test]
fn a_code_page_is_told_wherever_it_first_shows() {
    let filler: String = (0..9000).map(|n| format!("n{n},filler\n")).collect();
    let import = |last: &[u8]| {
        let bytes = [b":ID,t\n", filler.as_bytes(), last].concat();
        Folder::new().import(&[("t.csv", &bytes)], &ImportOptions::default())
    };
    assert!(import(b"a,Jos\xE9 Mu\xF1oz").starts_with("a t:\"José Muñoz\""));
    assert!(import(b"a,\xA35 or \xA37").starts_with("a t:\"£5 or £7\""));
    assert!(import(b"a,na\xEFve").starts_with("a t:\"naïve\""));
    let russian = import(b"a,\xCF\xF0\xE8\xE2\xE5\xF2 \xE8\xE7 \xCC\xEE\xF1\xEA\xE2\xFB\n");
    assert!(russian.starts_with("a t:\"Привет из Москвы\"") && russian.contains("windows-1251"));
    let mixed = import(b"a,\xC3\xA9\nb,\xE9\n");
    assert!(mixed.starts_with("error: t.csv:9003: the text is not UTF-8"), "{mixed}");
    assert!(
        import(b"a,\xE9\nb,\xC3\xA9\n").starts_with("error: t.csv:9002: the text is not UTF-8")
    );
}

#[test]
fn a_column_of_symbols_is_windows_1252() {
    for cell in ["£5", "(£)", "£££", "¥500", "½ cup", "µm", "é"] {
        let text = String::from_iter((0..300).map(|n| format!("n{n},{cell}\n")));
        let bytes = Vec::from_iter(":ID,t\n".chars().chain(text.chars()).map(|c| c as u8));
        let graph = Folder::new().import(&[("t.csv", &bytes)], &ImportOptions::default());
        assert!(graph.starts_with(&format!("n0 t:\"{cell}\"")), "{graph:.100}");
    }
}

#[test]
fn a_broken_character_is_an_error() {
    let import = |bytes: &[u8], encoding: Option<&str>| {
        let mut options = ImportOptions::default();
        options.csv.encoding = encoding.map(str::to_owned);
        Folder::new().import(&[("t.csv", bytes)], &options)
    };
    let utf16 = |last: u16| {
        let units = "\u{FEFF}:ID,t\na,".encode_utf16().chain([last]);
        import(&Vec::from_iter(units.flat_map(u16::to_be_bytes)), None)
    };
    assert_eq!(utf16(0xFFFD), "a t:\"\u{FFFD}\"");
    assert_eq!(utf16(0xD800), "error: t.csv: the UTF-16 text has a broken character");
    let japanese = import(b":ID,t\na,\x83\x41\nb,\x83\n", Some("shift_jis"));
    assert_eq!(japanese, "error: t.csv:3: the Shift_JIS text has a broken character");
    let header = import(b"\xEF\xBB\xBF:ID,\xE9\na,b", None);
    assert!(header.starts_with("error: t.csv:1: the text is not UTF-8"), "{header}");
}

#[test]
fn a_repeated_id_is_told_from_a_line_of_a_cell_and_outlasts_a_bad_row() {
    for cell in ["\"x\na, y\"", "\"x\"\"\na, y\"", "\"\na, y\""] {
        let text = format!("~id,s,t\na,\"q\",{cell}\n~id,s,t\nb,,\n~id,s,t\nb,r,");
        has(&text, &["a :vertex s:\"q\"", "b :vertex s:\"r\""]);
    }
    has_with("~id,n\na,x\na,y,z", |o| o.lenient = true, &["a :vertex n:\"x\"", "warning: skipped"]);
    // Only Neptune's ids make one edge of two rows.
    let edges = ":ID,:START_ID,:END_ID,:TYPE\n1,a,a,t\n1,a,a,u";
    has_with(edges, |o| o.create_missing_nodes = true, &["a -> a :t id:\"1\"\na -> a :u id:\"1\""]);
}

#[test]
fn some_texts_stand_for_no_value() {
    check("t.csv", "id,iata\n1,ABC\n2,\\N", "<1> iata:\"ABC\" id:1\n<2> id:2");
    check("t.csv", ":ID,t,:LABEL\na,\"\\N\",\\N", r#"a t:"\\N""#);
    let nulls = |csv: &mut CsvOptions| csv.nulls = texts(&["-", "?"]);
    check_csv("id,n,t\n1,5,?\n2,-,x", nulls, "<1> id:1 n:5\n<2> id:2 t:\"x\"");
}

#[test]
fn neo4j_s_empty_strings_and_spaces_are_kept() {
    let table = "\":ID\",\"t\"\n\"a\",\"\"";
    check("t.csv", table, "a t:\"\"");
    check_csv(table, |csv| csv.ignore_empty_strings = true, "a");
    check_csv(":ID,t,n:int\na, x , 1 ", |csv| csv.keep_spaces = true, "a n:1 t:\" x \"");
    check("t.csv", ":ID,t\na, x ", "a t:\"x\"");
}

#[test]
fn a_point_s_heading_has_defaults_for_any_key() {
    for (options, cell, expected) in [
        ("srid:4326", "x: 1, y: 2", "\"POINT(1 2)"),
        ("crs:WGS-84", "x: 1, y: 2", "\"POINT(1 2)"),
        ("srid:4326", "x: 1, y: 2, crs: 'cartesian'", "cartesian> POINT(1 2)"),
        ("crs:WGS-84-3D, height:5", "latitude: 2, longitude: 1", "\"POINT Z(1 2 5)"),
        ("srid:7203", "x: 1, y: 2, z: 'up'", "is not a point"),
    ] {
        has(&format!(":ID,p:point{{{options}}}\na,\"{{{cell}}}\""), &[expected]);
    }
}

#[test]
fn an_end_is_looked_for_in_its_own_id_space() {
    let edges = ":START_ID(user),:END_ID(user),:TYPE\n1,2,t";
    let files = [("u.csv", ":ID(user)\n1"), ("p.csv", ":ID\nuser/2"), ("e.csv", edges)];
    check_with(
        &files,
        |_| (),
        "error: e.csv:2: the edge's target is missing: no node has the id `2` in the space `user`; --create-missing-nodes makes it",
    );
    check_with(
        &files,
        |o| o.create_missing_nodes = true,
        "error: e.csv:2: duplicate id `user/2`: a node of another id space has that name; rename the space",
    );
}

#[test]
fn neptune_s_rows_with_one_id_are_one_element() {
    let first = "~id,~label,name,dc\\:title,age:Int(single)\na,A,Ann,T,1\nb,,Bo,,\na,B,Annie,T,1";
    let edges = "~id,~from,~to,~label,w:Int\ne,a,b,t,\nf,a,b,t,\ne,a,b,t,5";
    check_with(
        &[("1.csv", first), ("2.csv", "~id,name\na,Ann"), ("3.csv", edges), ("4.csv", edges)],
        |_| (),
        r#"a :A :B age:1 <dc:title>:"T" name:["Ann", "Annie"]
           b :vertex name:"Bo"
           a -> b :t id:"f"
           a -> b :t id:"e" w:5"#,
    );
    has("~id,n:Int(single)\na,1\na,2", &["error: t.csv:3: duplicate id `a`", "value for `n`"]);
    has_with(
        "~id,~from,~to\ne,a,b\ne,b,a",
        |o| o.create_missing_nodes = true,
        &["error: t.csv:3: duplicate id `e`", "other ends"],
    );
    has(
        "~id,d:Date\na,2020-01-02\nb,2020-01-02T03:04\nc,2020-01-02T03:04:05Z",
        &["\"2020-01-02T00:00:00Z\"", "\"2020-01-02T03:04:00Z\"", "\"2020-01-02T03:04:05Z\""],
    );
}

#[test]
fn a_node_may_come_twice_without_a_conflict() {
    check("t.csv", "id,n\na,1\na,1", "a id:\"a\" n:1");
    let json = r#"{"type":"node","id":"a","labels":["C"],"properties":{"n":1}}"#;
    let files = [("1.csv", ":ID,:LABEL,n:int\na,A,1"), ("2.csv", ":ID,m\na,x"), ("3.json", json)];
    check_with(&files, |_| (), "a :A :C m:\"x\" n:1");
    let conflict = "id,n\na,1\na,2";
    has(conflict, &["error: t.csv:3: duplicate id", "--skip-duplicate-nodes"]);
    check_with(
        &[("t.csv", conflict)],
        |o| o.skip_duplicate_nodes = true,
        "a id:\"a\" n:1\nwarning: skipped t.csv:3: duplicate id `a`: an earlier node has it",
    );
}

#[test]
fn tables_with_a_node_in_common_guess_their_types_together() {
    let check = |tables: [&str; 3], expected| {
        check_with(
            &Vec::from_iter(["1.csv", "2.csv", "3.csv"].into_iter().zip(tables)),
            |_| (),
            expected,
        );
    };
    // The third table shares no node, so it keeps its own type.
    check(
        ["id,zip\np,12345", "id,zip\np,12345\nq,01234", "id,zip\nr,5"],
        "p id:\"p\" zip:\"12345\"\nq id:\"q\" zip:\"01234\"\nr id:\"r\" zip:5",
    );
    // The first two are joined through the third.
    check(["id,n\np,1", "id,n\nq,2.5", "id,n\np,1\nq,NA"], "p id:\"p\" n:1.0\nq id:\"q\" n:2.5");
    check(["id,n\np,1", ":ID,n\np,1", "id,n\nr,1"], "p id:\"p\" n:\"1\"\nr id:\"r\" n:1");
}

#[test]
fn the_files_of_one_table_guess_their_types_together() {
    let (folder, mut options) = (Folder::new(), ImportOptions::default());
    let parts = [("1.csv", "source,target,w,d\na,b,1,03/04/2020"), ("2.csv", "b,a,2.5,25/04/2020")];
    options
        .csv
        .relationships
        .push((None, parts.map(|(name, text)| folder.file(name, text)).into()));
    let edges =
        "a -> b :edge d:\"2020-04-03\"^^<date> w:1.0\nb -> a :edge d:\"2020-04-25\"^^<date> w:2.5";
    assert_eq!(folder.import(&[], &options), format!("a\nb\n{edges}"));
}

#[test]
fn an_edge_keeps_the_id_that_its_format_gives_it() {
    let xml = "<node id='a'/><edge id='7' source='a' target='a'/>";
    let json = r#"{"type":"node","id":"a"}
                  {"type":"relationship","id":"7","label":"edge","start":{"id":"a"},"end":{"id":"a"}}"#;
    for (name, text) in [
        ("t.csv", "~id,~from,~to\n7,a,a"),
        ("t.csv", ":ID,:START_ID,:END_ID,:TYPE\n7,a,a,edge"),
        ("g.graphml", &format!("<graphml><graph>{xml}</graph></graphml>")),
        (
            "g.gexf",
            "<gexf><graph><nodes><node id='a'/></nodes><edges><edge id='7' source='a' target='a'/></edges></graph></gexf>",
        ),
        ("g.gml", r#"graph [ node [ id "a" ] edge [ id "7" source "a" target "a" ] ]"#),
        ("g.json", json),
    ] {
        check_with(&[(name, text)], |o| o.create_missing_nodes = true, "a\na -> a :edge id:\"7\"");
    }
    let own = "<edge id='7' source='a' target='a'><data key='id'>x</data></edge>";
    for (name, text) in [
        ("t.csv", "~id,~from,~to,id\n7,a,a,x"),
        ("g.graphml", &format!("<graphml><graph>{own}</graph></graphml>")),
    ] {
        let expected = "a\na -> a :edge id:\"x\" id2:\"7\"";
        check_with(&[(name, text)], |o| o.create_missing_nodes = true, expected);
    }
}

#[test]
fn a_number_and_its_text_are_not_taken_for_one_node() {
    let json = r#"{"nodes": [{"id": 1}, {"id": "1"}], "links": [{"source": 1, "target": "1"}]}"#;
    let refusal =
        r#"error: g.json:1: the ids 1 and "1" would be one name; rename one of the two nodes"#;
    check("g.json", json, refusal);
}

#[test]
fn tables_that_number_their_own_rows_are_not_merged_unsaid() {
    let files = [("a.csv", "id,name\n1,Ann"), ("b.csv", "id,title\n1,Up")];
    let import = |labels: [&[&str]; 2]| {
        let (folder, mut options) = (Folder::new(), ImportOptions::default());
        for ((name, text), labels) in files.into_iter().zip(labels) {
            options.csv.nodes.push((texts(labels), vec![folder.file(name, text)]));
        }
        folder.import(&[], &options)
    };
    let refused = import([&["Person"], &["Movie"]]);
    assert!(
        refused.starts_with("error: b.csv:2: duplicate id `1`") && refused.contains("in a.csv")
    );
    let merged = import([&["Person"], &["Person", "Director"]]);
    assert!(merged.starts_with("<1> :Director :Person") && merged.contains("need id spaces"));
}

#[test]
fn a_missing_end_is_an_error_or_is_made_or_skipped() {
    let json = r#"{"nodes":[{"id":"a"}],"links":[{"source":"a","target":"b"}]}"#;
    for files in [&[("n.csv", ":ID\na"), ("e", "source,target\na,b")][..], &[("e", json)]] {
        let place =
            format!("e:{}: the edge's target is missing: no node has the id `b`", files.len());
        check_with(files, |_| (), &format!("error: {place}; --create-missing-nodes makes it"));
        check_with(files, |o| o.create_missing_nodes = true, "a\nb\na -> b :edge");
        check_with(
            files,
            |o| o.skip_bad_relationships = true,
            &format!("a\nwarning: skipped {place}"),
        );
    }
}

#[test]
fn a_heading_or_a_name_may_have_any_mark() {
    check(
        "t.csv",
        "id,dc:title,dc:date,rdfs:label,x:y,x:type,http://a/b,n:int\na,1,2,3,4,5,6,7",
        "a <dc:date>:2 <dc:title>:1 <http://a/b>:6 id:\"a\" n:7 <rdfs:label>:3 <x:type>:5 <x:y>:4",
    );
    check(
        "t.csv",
        ":ID,:LABEL,<init>\n<init>,<init>,x",
        "<%3Cinit%3E> :<%3Cinit%3E> <%3Cinit%3E>:\"x\"",
    );
    has("source,target\n<a.B: void <init>()>,<x y>", &[" -> <%3Cx%20y%3E> :edge"]);
    let edges = ":START_ID(P):int,:END_ID(P):long,:TYPE\n07,7,t";
    check_with(
        &[("n.csv", "k:ID(P):int\n7"), ("e.csv", edges)],
        |_| (),
        "<P/7> k:7\n<P/7> -> <P/7> :t",
    );
}

#[test]
fn flags_choose_columns() {
    let choose = |o: &mut ImportOptions| {
        (o.csv.id, o.csv.type_column) = (texts(&["code"]), texts(&["by"]));
        (o.csv.source, o.csv.target) = (texts(&["origin"]), texts(&["DEST"]));
    };
    let files = [("n.csv", "id,code\n1,A\n2,B"), ("e.csv", "km,dest,by,origin\n5,B,air,A")];
    check_with(&files, choose, "A code:\"A\" id:1\nB code:\"B\" id:2\nA -> B :air km:5");
    let numbers = |csv: &mut CsvOptions| {
        (csv.source, csv.type_column, csv.target) = (texts(&["1"]), texts(&["2"]), texts(&["3"]));
    };
    check_csv("a t b\nb u a", numbers, "a\nb\na -> b :t\nb -> a :u");
    check_csv(
        "from,to,type\na,a,t",
        |csv| csv.type_column = texts(&["none"]),
        "a\na -> a :edge type:\"t\"",
    );
    check_csv(
        "id\n1",
        |csv| csv.id = texts(&["code"]),
        "error: t.csv: no table with a plain header has the column `code` for --id",
    );
}

#[test]
fn an_edge_list_may_have_words_and_attributes() {
    for text in ["a b\nb c", "a\tb\nb\tc", "a,b\nb,c", "# x\na b {}\n# y\nb c {}\n"] {
        check("edges.txt", text, "a\nb\nc\na -> b :edge\nb -> c :edge");
    }
    check("t.edgelist", "1 2 {'weight': 3}", "<1>\n<2>\n<1> -> <2> :edge weight:3");
    for delimiter in [" ", ",", "\t"] {
        let dict =
            "{'w': np.float64(0.5), 'note': \"it's, so\", 'on': True, 'at': (1, 2), 'no': None}";
        let expected = "a\na -> a :edge at:[1, 2] note:\"it's, so\" on:true w:0.5";
        check("edges", &["a", "a", dict].join(delimiter), expected);
    }
    has("a 1\n1 2\n2 3", &["a -> <1> :edge"]);
    has("person friend\n1 2\n2 3", &["<1> -> <2>", "warning: t.csv: the first row is on line 2"]);
    has("a b\nc d", &["a -> b :edge", "warning: t.csv: line 1 was taken for a row"]);
}

#[test]
fn a_matrix_is_no_edge_list() {
    for text in [
        "0,1,0,1\n1,0,1,0\n0,1,0,0\n1,0,0,0",
        "0.0e+00 2.5e+00 1.0e+00\n3.0e+00 0.0e+00 0.0e+00\n1.0e+00 4.0e+00 0.0e+00\n",
        ",A,B\nA,0,1\nB,1,0",
        "id;A;B\nA;;2\nB;3;",
        "A,B\nA,0,1\nB,1,0",
        "0,1,2\n0,1,0\n1,0,1\n0,1,0",
    ] {
        has(text, &["error: t.csv:1: it looks like an adjacency matrix"]);
    }
    has("1 2 3\n2 3\n3", &["error: t.csv:1:", "as in an adjacency list"]);
    has("0 1 5\n1 2 3\n2 0 1", &["<2> -> <0> :edge weight:1"]);
}

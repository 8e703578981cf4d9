//! Tables that can be misread. Each is read rightly, or the import says what it did.

use triskel::{Database, ImportOptions};

use super::{Folder, check, check_with, has};

/// Imports a table with `--nodes`, or with `--relationships T=`.
#[track_caller]
fn check_as(flags: &str, text: &str, expected: &str) {
    let (folder, mut options) = (Folder::new(), ImportOptions::default());
    let files = vec![folder.file("t.csv", text)];
    match flags.starts_with("nodes") {
        true => options.csv.nodes.push((Vec::new(), files)),
        false => options.csv.relationships.push((Some("T".to_owned()), files)),
    }
    options.csv.no_header = flags.ends_with("no-header");
    assert_eq!(folder.import(&[], &options), expected, "{text}");
}

#[test]
fn a_full_row_is_never_a_title() {
    let states = "state,name\nCA,Cal\nID,Idaho";
    check_as("nodes", states, "CA name:\"Cal\" state:\"CA\"\nID name:\"Idaho\" state:\"ID\"");
    has(states, &["error: t.csv:1: cannot tell nodes from edges"]);
    check_as("nodes", ",n\nalice,1\nbob,2", "alice n:1\nbob n:2");
    check_as("edges", ",a,b\n0,x,y", "x\ny\nx -> y :T");
    check_as("edges", ",a,b\nr,x,y", "x\ny\nx -> y :T column1:\"r\"");
    let error = "error: t.csv:3: cell 3 has no column in the header; quote a cell that holds the delimiter, or give --ignore-extra-columns";
    check_as("nodes", "name,age\nAda,36\nBob,Jr,40", error);
    for title in ["People,,", "People, 2020", "By,Ada\nOn,Monday"] {
        has(&format!("{title}\nid,a,b\nx,1,2"), &["x a:1 b:2", "warning: t.csv: the header is on"]);
    }
}

#[test]
fn a_row_may_start_as_a_comment_does() {
    has(
        "# my tags\nid,n\n#rust,1\n%x,2\n# more\ngo,3",
        &["id:\"#rust\" n:1", "id:\"%x\" n:2", "warning: t.csv: line 3 and 1 more: read as a row"],
    );
    has(
        "# 2020\nsource,target\n#rust,a\nb,c",
        &["> -> a :edge", "warning: t.csv: line 3: read as"],
    );
    has("# 2020\nid,n\n# a,1\nb,2", &["warning: t.csv: line 3: left out as a comment"]);
    has("# 2020\n1 2\n#3 4", &["warning: t.csv: line 3: left out as a comment"]);
    has("#id,n\n# by Ada\na,1", &["a id:\"a\" n:1"]);
}

#[test]
fn a_column_stays_text_where_a_type_would_lose_something() {
    has("id;ip\n1;192.168.100.200\n2;10.100.200.250", &["ip:\"10.100.200.250\""]);
    has("id;n\na;1.234.567", &["n:1234567"]);
    has("id\tip\tx\na\t192.168.100.200\t1.250", &["x:1.25"]);
    has("id,c\na,NO\nb,NA", &["c:\"NO\"", "c:\"NA\""]);
    has("id,price\na,1.10\nb,2.5\nc,1.10", &["price:1.1"]);
    for (cells, cause) in [
        (["9007199254740993", "1.5"], "no type of number holds both `9007199254740993` and `1.5`"),
        (["1.10", "1.1"], "`1.10` and `1.1` would be the same number"),
        (["13/04/2020", "04/14/2020"], "`04/14/2020` and `13/04/2020` have day and month in"),
        (["1.5", "2,5"], "`1.5` and `2,5` have different decimal marks"),
        (["12E3", "7E2"], "`12E3` may be a code"),
        (["+44", "+1"], "`+44` may be a code"),
        (["612 345 678", "699 000 111"], "`612 345 678` may be a code"),
        (["1,1", "1,10"], "`1,1` and `1,10` would be the same number"),
        (
            ["2020-01-02T03:04Z", "2020-01-02"],
            "only one of `2020-01-02T03:04Z` and `2020-01-02` has a zone",
        ),
        (["5", "oops"], "`oops` is not a number"),
        (["#DIV/0!", "5"], "`#DIV/0!` is not a number"),
        (["5", "１２"], "`１２` is not a number"),
        (["2020-01-02", "soon"], "`soon` is not a date"),
        (["true", "maybe"], "`maybe` is not a boolean"),
    ] {
        let [a, b] = cells.map(|cell| format!("n:\"{cell}\""));
        let warning = format!("warning: t.csv: the column `n` is text, because {cause}");
        has(&format!("id|n\na|{}\nb|{}", cells[0], cells[1]), &[&a, &b, &warning]);
    }
}

#[test]
fn a_guess_spoils_no_code_and_misses_no_number() {
    for code in ["-007", "01.5", "2020.1.2", "4711-1-2", "Nan", "Infinity"] {
        let graph = Folder::new()
            .import(&[("t.csv", format!("id,k\na,{code}").as_bytes())], &ImportOptions::default());
        assert!(graph.contains(&format!("k:\"{code}\"")), "{graph}");
    }
    has("source,target,w\na,b,1.5\nb,c,NaN\nc,d,10.5", &["w:1.5", "w:\"NaN\"^^<double>", "w:10.5"]);
    has(
        "id,a,b,c\nx,1.50,1e3,+1\ny,-inf,2.5E-1,-1",
        &["a:1.5 b:1000.0 c:1", "a:\"-INF\"^^<double> b:0.25"],
    );
    let filler: String = (0..5000).map(|n| format!("n{n},2.{n}1\n")).collect();
    has(
        &format!("id,v\n{filler}a,1.50\nb,1.5"),
        &["v:\"1.50\"", "warning: t.csv: the column `v` is text"],
    );
    has("id,d\na,2020-01-02\nb,2020-01-02 03:04", &["\"2020-01-02T00:00:00\"^^<dateTime>"]);
}

#[test]
fn only_a_column_of_names_gives_types_or_labels() {
    has(
        "Source,Target,Relationship\nAnn,Bo,Met at a fair",
        &[":edge Relationship:\"Met at a fair\""],
    );
    has("source,target,type,label\na,b,,KNOWS", &["a -> b :KNOWS"]);
    has(
        "source,target,label,predicate\na,b,Old friends,part of",
        &["a -> b :<part%20of> label:\"Old friends\""],
    );
    has("id,name,label\na,Ann,Lives by the sea", &["label:\"Lives by the sea\""]);
    let folder = Folder::new();
    let file = folder.file("t.csv", "source,target,type\na,b,KNOWS");
    let created = Database::create(folder.0.path().join("db"), &[&file], &ImportOptions::default());
    assert!(created.unwrap().1.notes[0].contains("`type` gives the types; --type-column none"));
}

#[test]
fn a_guessed_decimal_mark_is_said_and_a_flag_wins() {
    has(
        "id,price,qty\na,\"1,5\",1.250\nb,\"2,5\",3.125",
        &[
            "price:1.5 qty:1.25",
            "warning: t.csv: `1,5` in the column `price` was read as a number with a decimal comma",
            "warning: t.csv: `1.250` in the column `qty` has two readings, and was read with a decimal point",
        ],
    );
    has("id;price;qty\na;1,5;1.250", &["price:1.5 qty:1250"]);
    let month_first = |options: &mut ImportOptions| options.csv.day_first = Some(false);
    for header in ["id,d", "id:ID,d:date"] {
        let text = format!("{header}\na,03.04.2020");
        check("t.csv", &text, "a d:\"2020-04-03\"^^<date> id:\"a\"");
        check_with(&[("t.csv", &text)], month_first, "a d:\"2020-03-04\"^^<date> id:\"a\"");
    }
    check_with(
        &[("t.csv", "id,d\na,25/03/2020")],
        month_first,
        "error: t.csv:2: `25/03/2020` in the column `d` does not have day and month in the order that --date-order or the other cells give",
    );
    check_with(
        &[("t.csv", "id,n\na,1.5")],
        |o| o.csv.decimal_comma = Some(true),
        "error: t.csv:2: `1.5` in the column `n` does not have the decimal mark that --decimal or the other cells give",
    );
}

#[test]
fn the_summary_gives_the_types_that_were_inferred() {
    let folder = Folder::new();
    let file = folder.file("t.csv", "id;n;d;k:int\na;1,5;13/04/2020;1\nb;NA;01/02/2020;2");
    let created = Database::create(folder.0.path().join("db"), &[&file], &ImportOptions::default());
    let types =
        "`id` as text, `n` as float (decimal comma, `NA` is no value), `d` as date (day first)";
    assert_eq!(created.unwrap().1.notes, [format!("{}: read {types}", file.display())]);
}

#[test]
fn ends_are_told_from_spans_of_time() {
    has("id,name,from,to\nr1,Ada,2020-01-01,2021-01-01", &["r1 from:\"2020-01-01\"^^<date>"]);
    has("start_id,end_id,id,type\n1,2,e1,KNOWS", &["<1> -> <2> :KNOWS id:\"e1\""]);
    has("id,from,to\ne1,a,b", &["a -> b :edge"]);
    has(
        "name,start,end\nWW2,1939,1945",
        &["warning: t.csv: it was read as edges from `start` to `end`; --nodes or --relationships"],
    );
    has("id,start,end\na,1,2", &["a end:2", "warning: t.csv: it was read as nodes"]);
}

#[test]
fn an_edge_list_counts_the_nodes_that_it_adds_to_a_database() {
    let (folder, options) = (Folder::new(), ImportOptions::default());
    let import = |text: &str| folder.import(&[("t.csv", text.as_bytes())], &options);
    import("id\n1\n2");
    assert!(!import("source,target\n1,2").contains("warning"));
    let graph = import("source,target\n1,99\n99,98");
    assert!(graph.contains("were made for its edges: 2, such as `99`"), "{graph}");
}

#[test]
fn gephi_s_type_is_a_direction_and_its_label_a_name() {
    let edges = "Source,Target,Type,Label\na,b,Directed,x";
    check_as("edges", edges, "a\nb\na -> b :T Label:\"x\" Type:\"Directed\"");
    has(edges, &["a -> b :x Type:\"Directed\""]);
    check("t.csv", "Id,Label\n1,Valjean", "<1> Id:1 Label:\"Valjean\"");
    check("t.csv", "Id,Label\n1,A\n2,A", "<1> :A Id:1\n<2> :A Id:2");
    check("t.csv", "id,label\n1,A", "<1> :A id:1");
}

#[test]
fn a_table_may_have_no_header() {
    check_as("edges", "a,b\nb,c", "a\nb\nc\na -> b :T\nb -> c :T");
    check_as("nodes", "1,Ada", "<1> column2:\"Ada\" id:1");
    check_as("edges no-header", "a,b", "a\nb\na -> b :T");
    check_as("nodes no-header", "a,Ada", "a column2:\"Ada\" id:\"a\"");
}

#[test]
fn odd_rows_are_counted() {
    has(
        "id:ID,a,n:int\n1,x\n2\n3,x,5\n4,x",
        &[
            "warning: t.csv: line 2 and 1 more: fewer cells than the header has, so",
            "warning: t.csv: line 5: fewer cells than the header has and no line end",
        ],
    );
    has("id,n\na,1\nTotal,1\n", &["warning: t.csv: line 3: imported as any other row, though"]);
    check(
        "t.csv",
        "id,n\na,1\n```\n",
        "a id:\"a\" n:1\nwarning: t.csv: line 3: left out as a Markdown fence",
    );
    check_with(
        &[("t.csv", ":ID\na,1")],
        |o| o.csv.ignore_extra_columns = true,
        "a\nwarning: t.csv: line 2: cells with no column in the header, which were left out",
    );
    let edges = "source,target\n1,1.0";
    has(edges, &["warning: t.csv: line 2: an id such as `1.0`"]);
    check_with(&[("t.csv", edges)], |o| o.csv.integer_ids = true, "<1>\n<1> -> <1> :edge");
}

#[test]
fn each_dialect_keeps_its_own_rules() {
    check("t.csv", "~id,l:String[]\na,x\\;y;z", r#"a :vertex l:["x;y", "z"]"#);
    check("t.csv", ":ID,l:string[]\na,x\\;y", r#"a l:["x\\", "y"]"#);
    has(":ID,d:date\na,2020-01-02T03:04:05", &["error: t.csv:2:", "is not a date without a time"]);
    has(":ID,d:localdatetime\na,2020-01-02T03:04Z", &["error: t.csv:2:", "since it has a zone"]);
    has(":ID,n:int\na,3000000000", &["error: t.csv:2:", "in the range of its type"]);
    check(
        "t.csv",
        ":ID,v:vector{coordinateType:byte,dimensions:2},n\na,1;2,x",
        "a n:\"x\" v:[1, 2]",
    );
    has("id,Note: x\na,b", &["a ", ":\"b\""]);
    has("_id,_labels,_start,_end,_type\n1,:A,,,", &["error: t.csv:1: APOC's CSV"]);
}

#[test]
fn matrix_market_has_every_node_of_its_size() {
    let matrix = |rest| format!("%%MatrixMarket matrix coordinate real general\n% c\n{rest}\n");
    check("t.mtx", &matrix("3 3 1\n1 2 0.5"), "<1>\n<2>\n<3>\n<1> -> <2> :edge weight:0.5");
    check("t.mtx", &matrix("1 2 0"), "<1>\n<2>");
    has(&matrix("2 2 2\n1 2 1"), &["warning: t.csv: line 3: another number of entries"]);
    has(&matrix("2 2\n1 2 1"), &["error: t.csv:3: expected the numbers of rows"]);
    has(&matrix("9999999999 2 1\n1 2 1"), &["error: t.csv:3: more than 1000000 of its nodes"]);
}

#[test]
fn a_column_without_a_name_is_kept_unless_it_numbers_the_rows() {
    check("t.csv", ",:ID,:int\nAnn,a,5", "a column1:\"Ann\" column3:5");
    check("t.csv", ",:ID\n0,a\n1,b", "a\nb");
}

#[test]
fn braces_in_a_cell_hide_no_column() {
    check("t.csv", "id,j,label\na,{x},A", "a :A id:\"a\" j:\"{x}\"");
}

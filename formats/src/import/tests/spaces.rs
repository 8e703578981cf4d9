//! Tables whose id spaces are read side by side.

use super::*;

/// A table with so many rows, and then some more.
fn table(header: &str, rows: usize, row: impl Fn(usize) -> String, last: &str) -> String {
    format!("{header}\n{}{last}", String::from_iter((0..rows).map(|n| row(n) + "\n")))
}

/// The number of facts and the warnings, or else the only fault, whatever the number of threads.
#[track_caller]
fn check(tables: &[&str], options: Options, expected: &str) {
    let names = ["a.csv", "b.csv", "c.csv", "d.csv", "e.csv"].into_iter();
    let files = Vec::from_iter(names.zip(tables.iter().map(|table| table.as_bytes())));
    for threads in [1, 2, 2, 5] {
        let options = Options { threads, ..options.clone() };
        let told = |(facts, report): (Facts, Report)| {
            format!("{} facts {}", facts.len(), report.warnings.join(" "))
        };
        let actual = import(&files, &options).map_or_else(|error| error, told);
        assert!(actual.starts_with(expected), "{threads} threads: {actual}");
    }
}

#[test]
fn edges_wait_for_the_nodes_of_both_their_spaces() {
    let large = |last| table(":ID(A)", 5000, |n| n.to_string(), last);
    let edges = |last| table(":START_ID(B),:END_ID(A),:TYPE", 9, |n| format!("1,499{n},t"), last);
    let (small, back) = (":ID(B)\n1\n7000", ":START_ID(A),:END_ID(B),:TYPE\n4999,7000,t");
    let check_with = |nodes, edge, options, expected: &str| {
        check(&[&edges(edge), back, small, &large(nodes)], options, expected);
    };
    check_with("", "", Options::default(), "5012 facts");
    let missing =
        "a.csv:11: the edge's target is missing: no node has the id `7000` in the space `A`";
    check_with("", "1,7000,t", Options::default(), missing);
    check_with("", "1,7000,t", lenient(), &format!("5012 facts skipped {missing}"));
    let skipping = Options { skip_duplicate_nodes: true, ..Options::default() };
    check_with("0", "", skipping, "5012 facts skipped d.csv:5002: duplicate id `A/0`");
    let unlisted = ":START_ID(B),:END_ID(C),:TYPE\n1,1,t";
    check(&[unlisted, small], Options::default(), "a.csv:2: the edge's target is missing");
}

#[test]
fn ids_of_different_spaces_are_never_one_node() {
    let first = table(":ID(A)", 3000, |n| format!("b/{n}"), "");
    for second in [":ID(A/b)\n2999", ":ID\nA/b/2999"] {
        let duplicate =
            "c.csv:2: duplicate id `A/b/2999`: a node of another id space has that name";
        check(&[&first, ":ID(Other)\n1", second], Options::default(), duplicate);
    }
    for edges in
        [":START_ID(A),:END_ID,:TYPE\nb/0,A/b/2999,t", ":START_ID(A),:END_ID(A/b),:TYPE\nb/1,2,t"]
    {
        check(&[edges, &first], Options::default(), "a.csv:2: the edge's target is missing");
    }
}

//! Quad-model files.

use super::*;

#[test]
fn quad_model_nodes_edges_and_edges_on_edges() {
    check(
        "a.qm",
        r#"Q320 :human :`head``s of state` name:"M\u00e9" born: date("1951-09-29") # a comment
           Q320->_a1 :P39 :label rank:1.5e0

           # between an edge and what is said of it
           @<-rdf::nil :P1365
           @@->"a # note" :<a:note>
           @ -> true :ok
           -7->99999999999999999999 :less"#,
        r#"node Q320
           label Q320 human
           label Q320 head`s of state
           property Q320 name "Mé"
           property Q320 born 1951-09-29^xsd::date
           node Q320
           node _a1/0
           (Q320 P39 _a1/0)
           label (Q320 P39 _a1/0) label
           property (Q320 P39 _a1/0) rank 1.5^xsd::double
           node rdf::nil
           (rdf::nil P1365 (Q320 P39 _a1/0))
           ((rdf::nil P1365 (Q320 P39 _a1/0)) <a:note> "a # note")
           ((Q320 P39 _a1/0) ok true^xsd::boolean)
           (-7^xsd::integer less 99999999999999999999^xsd::integer)"#,
    );
}

#[test]
fn bad_quad_model_lines_say_why() {
    for (text, cause) in [
        ("a->b", "expected the edge's `:type`, but the line ends (column 5)"),
        ("a->b :t\na :l\n@->b :t", "`@` must follow an edge whose line starts with no `@`"),
        ("a->b :t\n@@->b :t", "`@@` must follow an edge whose line starts with `@`"),
        ("a->@ :t", "`@` must start its line; turn the arrow round (column 4)"),
        ("_e1->a :t", "an edge has no id in a file; put `@` on the line after it (column 1)"),
        ("a k:v", "expected a value (text needs double quotes), but found `v` (column 5)"),
        ("a k:1e999", "1e999 is out of a float's range (column 5)"),
        (
            "a k:1,5",
            r#"`1,5` is not a number; write 1234.5, "text" or date("2014-03-11") (column 5)"#,
        ),
        (
            r#"a k:date("2023-02-29")"#,
            r#""2023-02-29" is not a valid date, such as "2014-03-11" (column 5)"#,
        ),
        (r#"a k:"C:\data""#, r"the string has a bad escape; a backslash is \\ (column 5)"),
        ("foaf::a", "unknown prefix `foaf`; declare it with --prefix foaf=IRI (column 1)"),
        ("`<a:b c>`", "<a:b c> is not an absolute IRI: Invalid IRI code point ' ' (column 1)"),
        ("ñ :`a", "a backtick is never closed (column 4)"),
    ] {
        check("a.qm", text, &format!("a.qm:{}: {cause}", text.lines().count()));
    }
}

#[test]
fn what_is_said_of_a_skipped_edge_is_skipped() {
    check_with(
        lenient(),
        &[("a.qm", b"1->2 :t\n3->4\n@->5 :u")],
        "(1^xsd::integer t 2^xsd::integer)
         skipped a.qm:2: expected the edge's `:type`, but the line ends (column 5)
         skipped a.qm:3: `@` must follow an edge whose line starts with no `@`",
    );
}

//! RDF/XML and JSON-LD.

use super::{Options, check, import};

fn xml(body: &str) -> String {
    let namespaces = "xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:a='a:'";
    format!("<rdf:RDF {namespaces} rdf:version='1.2'>\n{body}\n</rdf:RDF>")
}

fn count(name: &str, text: &str) -> Result<usize, String> {
    import(&[(name, text.as_bytes())], &Options::default()).map(|(facts, _)| facts.len())
}

#[test]
fn xml_reads_the_same_with_any_line_ends() {
    let text =
        xml("<rdf:Description rdf:about='a:s' a:p='1\n2'><a:q>3\n4&#13;</a:q></rdf:Description>");
    for end in ["\n", "\r\n", "\r"] {
        check("a.rdf", text.replace('\n', end), "<a:s> <a:p> \"1 2\"\n<a:s> <a:q> \"3\\n4\\r\"");
    }
}

#[test]
fn an_element_s_text_may_come_in_pieces() {
    let about = |text: &str| {
        xml(&format!("<rdf:Description rdf:about='a:s'><a:p>{text}</a:p></rdf:Description>"))
    };
    for (text, expected) in [
        ("a<![CDATA[<b>&amp;]]>c", "a<b>&amp;c"),
        ("\n<![CDATA[a]]> ", "\\na "),
        ("<![CDATA[]a]]b]]]]><![CDATA[>]]>", "]a]]b]]>"),
        ("a<!-->\n<a:q>\n-->b<?c d?>e", "abe"),
    ] {
        check("a.rdf", about(text), &format!("<a:s> <a:p> \"{expected}\""));
    }
    for text in ["<![CDAT[a]]>", "<!-a-->", "<!DOCTYPE a>"] {
        check("a.rdf", about(text), "a.rdf:2: `<!` starts neither a comment nor a CDATA section");
    }
}

#[test]
fn only_a_parsed_xml_literal_is_made_canonical() {
    let parsed =
        "<a:b z='1' a:y='&lt;' x='2' xmlns:n='n:'><a:c/>'&gt;<d xmlns='d:'><e xmlns=''/></d></a:b>";
    let text = xml(&format!(
        "<rdf:Description rdf:about='a:s'><a:p rdf:parseType='Literal'>{parsed}</a:p>
         <a:q rdf:datatype='http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral'>&lt;b xmlns:n='n:'/></a:q>
         </rdf:Description>"
    ));
    let canonical = r#"<a:b xmlns:a="a:" x="2" z="1" a:y="&lt;"><a:c></a:c>'&gt;<d xmlns="d:"><e xmlns=""></e></d></a:b>"#;
    let expected = format!(
        "<a:s> <a:p> {canonical}^rdf::XMLLiteral
         <a:s> <a:q> <b xmlns:n='n:'/>^rdf::XMLLiteral"
    );
    check("a.rdf", text, &expected);
}

#[test]
fn a_document_that_is_cut_short_anywhere_fails() {
    let prologue = "<?xml version='1.0'?><!DOCTYPE r [ <!-- it's --> <!ENTITY e 'a:'> ]>";
    let body =
        "<a:C a:p='/>'><!-- </a:C> --><a:q rdf:resource='&e;o'/><a:r><![CDATA[<x>]]></a:r></a:C>";
    let json = r#"[{"@id": "a:s", "a:p": [1, "]"]}, {"a:q": 2, "@type": "a:C"}]"#;
    for (name, text) in [("a.rdf", format!("{prologue}{}", xml(body))), ("a.jsonld", json.into())] {
        assert_eq!(count(name, &text), Ok(4));
        (1..text.len())
            .for_each(|end| assert!(count(name, &text[..end]).is_err(), "{}", &text[..end]));
    }
}

#[test]
fn nesting_and_contexts_have_limits_that_the_stack_can_bear() {
    let objects = |depth| format!("{}1{}", "{\"a:p\":".repeat(depth), "}".repeat(depth));
    assert_eq!(count("a.jsonld", &objects(128)), Ok(128));
    assert_eq!(
        count("a.jsonld", &objects(129)),
        Err("a.jsonld: the JSON nests more than 128 deep".into())
    );

    // Each term is defined by the next, in a ring, so the parser goes through all from any of them.
    let chain = |key: &str, count: usize| {
        let terms = (0..count).map(|n| format!("\"t{n}\":\"t{}\"", (n + 1) % count));
        format!("{{\"{key}\":{{{}}}}}", terms.collect::<Vec<_>>().join(","))
    };
    let cyclic = count("a.jsonld", &chain("@context", 20_000)).unwrap_err();
    assert!(cyclic.contains("Cyclic"), "{cyclic}");
    assert!(count("a.jsonld", &chain("\\u0040context", 20_001)).unwrap_err().contains("members"));

    let triples = |depth| {
        let opening = "<rdf:Description><a:p rdf:parseType='Triple'>".repeat(depth);
        xml(&format!("{opening}<a:C/>{}", "</a:p></rdf:Description>".repeat(depth)))
    };
    assert!(count("a.rdf", &triples(999)).unwrap_err().contains("triple terms nest"));
    assert!(count("a.rdf", &triples(1000)).unwrap_err().contains("elements nest"));
}

#[test]
fn json_ld_does_not_drop_data_in_silence() {
    let advice = "<x> is not an absolute IRI; give --base to resolve relative IRIs";
    check("a.jsonld", r#"{"@id": "x", "a:p": 1}"#, &format!("a.jsonld: {advice}"));
    let warning = "it has no statement; JSON-LD drops the keys that its @context does not map";
    check("a.jsonld", r#"{"name": "x"}"#, &format!("a.jsonld: {warning}"));
    let not_utf8 = "the text is not UTF-8; convert the file, for example with iconv";
    check("a.jsonld", b"{\"a:p\": \"\xF1\"}", &format!("a.jsonld:1: {not_utf8}"));
}

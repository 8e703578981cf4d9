//! Reads another endpoint's SPARQL results.
//!
//! Real endpoints hold terms that the standards do not allow, such as Virtuoso's blank node
//! `nodeID://b1`, and one of those must not fail a whole answer. `sparesults` refuses them, and trims
//! the literals of XML, so it is not used here.

mod json;
mod xml;

use std::collections::HashMap;
use std::io::{BufReader, Read};

use encoding_rs::UTF_8;
use encoding_rs_rw::DecodingReader;
use triskel_ir::Value;

/// How deep triple terms may nest.
const DEEPEST: usize = 50;
/// The characters that no syntax can write in an IRI, besides the controls.
const NOT_IN_IRIS: &str = " \"<>\\^`{|}";

/// Reads an answer to SELECT of at most so many bytes, and gives `take` the values of some variables in
/// each row as that arrives, until it returns false. Blank nodes are numbered from zero.
pub fn read(
    body: impl Read,
    (media_type, most_bytes): (&str, usize),
    variables: &[String],
    take: &mut dyn FnMut(Vec<Value>) -> bool,
) -> Result<(), String> {
    let parse = match media_type {
        "application/sparql-results+json" | "application/json" | "text/json" => json::read,
        "application/sparql-results+xml" | "application/xml" | "text/xml" => xml::read,
        _ => return Err(format!("it is {media_type:?}, and not SPARQL results in JSON or XML")),
    };
    let (mut body, row) = (body.take(most_bytes as u64), vec![Value::Null; variables.len()]);
    let text = DecodingReader::new(BufReader::new(&mut body), UTF_8.new_decoder_with_bom_removal());
    let read = parse(
        &mut BufReader::new(text),
        &mut Table { variables, row, blanks: HashMap::new(), take },
    );
    match read {
        Err(_) if body.limit() == 0 => {
            Err(format!("it needs more than {} MB of memory", most_bytes as f64 / 1e6))
        }
        read => read,
    }
}

/// An answer as it is read.
struct Table<'a> {
    variables: &'a [String],
    row: Vec<Value>,
    blanks: HashMap<String, u64>,
    take: &'a mut dyn FnMut(Vec<Value>) -> bool,
}

impl Table<'_> {
    /// Gives a variable its value in the present row, if it is wanted.
    fn bind(&mut self, variable: &str, value: Value) {
        if let Some(column) = self.variables.iter().position(|wanted| wanted == variable) {
            self.row[column] = value;
        }
    }

    fn end_row(&mut self) -> Result<(), String> {
        let row = std::mem::replace(&mut self.row, vec![Value::Null; self.variables.len()]);
        if (self.take)(row) { Ok(()) } else { Err("no more of it is wanted".to_owned()) }
    }

    fn blank(&mut self, label: String) -> Value {
        let next = self.blanks.len() as u64;
        Value::Anonymous(*self.blanks.entry(label).or_insert(next))
    }
}

/// An IRI, in which a space or the like is percent-encoded as a browser would.
fn iri(text: &str) -> String {
    let mut iri = String::with_capacity(text.len());
    for character in text.chars() {
        match character.is_ascii_control() || NOT_IN_IRIS.contains(character) {
            true => iri.push_str(&format!("%{:02X}", u32::from(character))),
            false => iri.push(character),
        }
    }
    iri
}

/// A literal from its text, and its language tag, base direction and datatype.
fn literal(text: &str, [tag, direction, datatype]: [Option<&str>; 3]) -> Result<Value, String> {
    let Some(tag) = tag.filter(|tag| !tag.is_empty()) else {
        return Ok(datatype.map_or_else(|| text.into(), |name| Value::typed(text, &iri(name))));
    };
    // Some stores keep a locale such as `en_US`.
    let mut tag = tag.replace('_', "-");
    tag.extend(direction.into_iter().flat_map(|direction| ["--", direction]));
    match tag.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') {
        true => Ok(Value::tagged(text, &tag)),
        false => Err(format!("{tag:?} is not a language tag")),
    }
}

fn too_deep() -> String {
    format!("its triple terms nest too deeply, past {DEEPEST} levels")
}

#[cfg(test)]
mod tests {
    use super::*;

    const JSON: &str = "application/sparql-results+json";
    const XML: &str = "application/sparql-results+xml";

    fn read(text: &[u8], media_type: &str, most_bytes: usize) -> Result<Vec<Vec<Value>>, String> {
        let (mut rows, variables) = (Vec::new(), ["x", "y"].map(String::from));
        let mut take = |row| {
            rows.push(row);
            true
        };
        super::read(text, (media_type, most_bytes), &variables, &mut take).map(|()| rows)
    }

    fn json(term: &str) -> (String, &'static str) {
        let results = format!(r#""results":{{"ordered":true,"bindings":[{{"x":{term}}}]}}"#);
        (format!(r#"{{"head":{{"link":[],"vars":["x","y"]}},{results}}}"#), JSON)
    }

    fn xml(term: &str) -> (String, &'static str) {
        let text = format!(
            r#"<?xml version="1.0"?><sparql xmlns="http://www.w3.org/2005/sparql-results#">
               <head><variable name="x"/><variable name="y"/><link href="a"/></head>
               <results><result><binding name="x"> {term} </binding></result></results></sparql>"#
        );
        (text, XML)
    }

    #[test]
    fn terms_are_read_as_endpoints_send_them() {
        let name = |text: &str| Value::Iri(text.to_owned());
        let triple = Value::Triple(Box::new([Value::Anonymous(0), name("a:p"), " ".into()]));
        for ((text, media_type), expected) in [
            (json(r#"{"type":"literal","value":"{","xml:lang":"EN"}"#), Value::tagged("{", "en")),
            (json(r#"{"value":"nodeID://b1","type":"bnode"}"#), Value::Anonymous(0)),
            (json(r#"{"type":"uri","value":"a:é b\">"}"#), name("a:é%20b%22%3E")),
            (json(r#"{"type":"typed-literal","datatype":"a:t","value":"1"}"#), Value::typed("1", "a:t")),
            (
                json(
                    r#"{"type":"triple","value":{"subject":{"type":"bnode","value":"b"},
                    "predicate":{"type":"uri","value":"a:p"},"object":{"type":"literal","value":" "}}}"#,
                ),
                triple.clone(),
            ),
            (xml("<literal>  a  </literal>"), "  a  ".into()),
            (xml("<literal> &lt; <![CDATA[ & ]]>\r\n&#13;<!-- no --></literal>"), " <  & \n\r".into()),
            (xml("<literal/>"), "".into()),
            (xml(r#"<literal xml:lang="ar" its:dir="rtl">a</literal>"#), Value::tagged("a", "ar--rtl")),
            (xml("<bnode>nodeID://b1</bnode>"), Value::Anonymous(0)),
            (xml("<uri>\n a:b c </uri>"), name("a:b%20c")),
            (
                xml("<triple><subject><bnode>b</bnode></subject><predicate><uri>a:p</uri></predicate>
                     <object><literal> </literal></object></triple>"),
                triple,
            ),
        ] {
            let rows = read(text.as_bytes(), media_type, 10_000).unwrap();
            assert_eq!(read(format!("\u{FEFF}{text}").as_bytes(), media_type, 10_000).unwrap(), rows);
            assert_eq!(rows, [[expected, Value::Null]], "{text}");
            assert!(read(text.as_bytes(), media_type, 50).unwrap_err().contains("memory"));
            for length in 0..text.len() {
                assert!(read(&text.as_bytes()[..length], media_type, 10_000).is_err(), "{length}");
            }
        }
    }

    #[test]
    fn a_broken_character_is_refused() {
        for (text, media_type) in [
            json(r#"{"type":"literal","value":"~"}"#),
            xml("<literal>~</literal>"),
            xml("<literal><![CDATA[~]]></literal>"),
        ] {
            let bytes =
                Vec::from_iter(text.bytes().map(|byte| if byte == b'~' { 0xFF } else { byte }));
            assert!(read(&bytes, media_type, 10_000).is_err(), "{text}");
        }
    }

    #[test]
    fn what_is_no_table_or_nests_too_deeply_is_refused() {
        for ((text, media_type), message) in [
            (json(&r#"{"type":"triple","value":{"object":"#.repeat(100_000)), "too deeply"),
            (xml(&"<triple><subject>".repeat(100_000)), "nest more than"),
            (
                xml(&("<triple><subject>".repeat(60) + &"</subject></triple>".repeat(60))),
                "too deeply",
            ),
            ((r#"{"head":{},"boolean":true}"#.to_owned(), JSON), "no table"),
            (("<sparql><head/><boolean>true</boolean></sparql>".to_owned(), XML), "no table"),
        ] {
            let error = read(text.as_bytes(), media_type, 1 << 30).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
    }
}

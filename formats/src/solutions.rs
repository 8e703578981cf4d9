//! Reads another endpoint's SPARQL results, through sparesults.

use std::collections::HashMap;
use std::io::Read;

use oxrdf::Term;
use sparesults::{QueryResultsFormat, QueryResultsParser, ReaderQueryResultsParserOutput};
use triskel_ir::Value;

/// How deep an answer may nest. sparesults builds triple terms to any depth, and would overflow
/// the stack on them.
const DEEPEST: usize = 256;

/// The variables and the rows of an answer to SELECT, which may take about so many bytes of memory.
/// Blank nodes are numbered from zero.
pub fn read(
    body: impl Read,
    media_type: &str,
    memory: usize,
) -> Result<(Vec<String>, Vec<Vec<Value>>), String> {
    let format = QueryResultsFormat::from_media_type(media_type)
        .filter(|format| matches!(format, QueryResultsFormat::Json | QueryResultsFormat::Xml))
        .ok_or_else(|| format!("it is {media_type:?}, and not SPARQL results in JSON or XML"))?;
    let too_large = || format!("it needs more than {} MB of memory", memory as f64 / 1e6);
    let mut text = Vec::new();
    body.take(memory as u64).read_to_end(&mut text).map_err(|why| why.to_string())?;
    if text.len() >= memory {
        return Err(too_large());
    }
    if nesting(&text, format) > DEEPEST {
        return Err("its triple terms nest too deeply".to_owned());
    }
    let parsed = QueryResultsParser::from_format(format).for_reader(&text[..]);
    let ReaderQueryResultsParserOutput::Solutions(solutions) =
        parsed.map_err(|why| why.to_string())?
    else {
        return Err("it is a boolean, and not a table".to_owned());
    };
    let variables: Vec<_> = solutions.variables().iter().map(|v| v.as_str().to_owned()).collect();
    let (mut rows, mut blanks, mut size) = (Vec::new(), HashMap::new(), text.len());
    for solution in solutions {
        let solution = solution.map_err(|why| why.to_string())?;
        size += size_of::<Vec<Value>>() + variables.len() * size_of::<Value>();
        if size > memory {
            return Err(too_large());
        }
        let cell =
            |term: &Option<Term>| term.as_ref().map_or(Value::Null, |t| value(t, &mut blanks));
        rows.push(solution.values().iter().map(cell).collect());
    }
    Ok((variables, rows))
}

/// How deep the objects of a JSON text go, or the `triple` elements of an XML text at most.
fn nesting(text: &[u8], format: QueryResultsFormat) -> usize {
    let (mut depth, mut deepest) = (0_usize, 0);
    let mut step = |opens: bool| {
        depth = if opens { depth + 1 } else { depth.saturating_sub(1) };
        deepest = deepest.max(depth);
    };
    if format == QueryResultsFormat::Json {
        let (mut bytes, mut in_string) = (text.iter(), false);
        while let Some(byte) = bytes.next() {
            match byte {
                b'"' => in_string = !in_string,
                b'\\' => _ = bytes.next(),
                b'{' | b'}' if !in_string => step(*byte == b'{'),
                _ => {}
            }
        }
    } else {
        let mut rest = text;
        while let Some(start) = memchr::memchr(b'<', rest) {
            rest = &rest[start + 1..];
            let hidden = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")]
                .into_iter()
                .find(|(opening, _)| rest.starts_with(opening.as_bytes()));
            let end = match hidden {
                Some((_, closing)) => memchr::memmem::find(rest, closing.as_bytes()),
                None => rest.iter().position(|b| b.is_ascii_whitespace() || *b == b'>'),
            };
            let (name, after) = rest.split_at(end.unwrap_or(rest.len()));
            if hidden.is_none() && name.ends_with(b"triple") {
                step(!name.starts_with(b"/"));
            }
            rest = after;
        }
    }
    deepest
}

fn value(term: &Term, blanks: &mut HashMap<String, u64>) -> Value {
    match term {
        Term::NamedNode(iri) => Value::Iri(iri.as_str().to_owned()),
        Term::BlankNode(node) => {
            let next = blanks.len() as u64;
            Value::Anonymous(*blanks.entry(node.as_str().to_owned()).or_insert(next))
        }
        Term::Literal(literal) => match (literal.language(), literal.direction()) {
            (None, _) => Value::typed(literal.value(), literal.datatype().as_str()),
            (Some(tag), None) => Value::tagged(literal.value(), tag),
            (Some(tag), Some(direction)) => {
                Value::tagged(literal.value(), &format!("{tag}--{direction}"))
            }
        },
        Term::Triple(triple) => Value::Triple(Box::new([
            value(&triple.subject.clone().into(), blanks),
            Value::Iri(triple.predicate.as_str().to_owned()),
            value(&triple.object, blanks),
        ])),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const JSON: &str = "application/sparql-results+json";

    fn answer(term: &str) -> String {
        format!(r#"{{"head":{{"vars":["x","y"]}},"results":{{"bindings":[{{"x":{term}}}]}}}}"#)
    }

    #[test]
    fn an_answer_is_read_within_its_limits() {
        let text = answer(r#"{"type":"literal","value":"{","xml:lang":"EN"}"#);
        let (variables, rows) = read(text.as_bytes(), JSON, 1000).unwrap();
        assert_eq!(variables, ["x", "y"]);
        assert_eq!(rows, [[Value::tagged("{", "en"), Value::Null]]);
        assert!(read(text.as_bytes(), JSON, 50).unwrap_err().contains("memory"));
        assert!(read(&text.as_bytes()[..text.len() - 3], JSON, 1000).is_err());

        let json = answer(&r#"{"type":"triple","value":{"object":"#.repeat(100_000));
        let xml = "<triple><!-- </triple> --><object>".repeat(100_000);
        for (text, media_type) in [(json, JSON), (xml, "application/sparql-results+xml")] {
            assert!(read(text.as_bytes(), media_type, 1 << 30).unwrap_err().contains("too deeply"));
        }
    }
}

//! The fast path for N-Triples: reads a line of the usual shape without allocating.
//!
//! It declines whatever it is unsure of, and never reports an error. So it need not be complete,
//! only sound: for any line that it accepts, oxttl gives the same triple. A seeded test checks that.

use memchr::memchr;
use oxilangtag::LanguageTag;
use triskel_ir::TermRef;
use triskel_ir::vocabulary::rdf;

use super::Term;
use crate::import::{escapes, iri};

/// Room for the parts of a literal that differ from how they are written.
#[derive(Default)]
pub(crate) struct Scratch {
    text: String,
    tag: String,
}

/// The subject, which is always a slice of the line, then the predicate, the object and the graph.
#[inline]
pub(crate) fn parse<'a: 'term, 'term>(
    line: &'a str,
    scratch: &'term mut Scratch,
) -> Option<(Term<'a>, &'a str, Term<'term>, Option<Term<'a>>)> {
    let (subject, rest) = resource(line)?;
    let (predicate, rest) = iri_ref(skip_blanks(rest))?;
    let rest = skip_blanks(rest);
    let (object, rest) = match rest.strip_prefix('"') {
        Some(rest) => literal(rest, scratch)?,
        None => resource(rest)?,
    };
    let rest = skip_blanks(rest);
    let (graph, rest) =
        resource(rest).map_or((None, rest), |(graph, rest)| (Some(graph), skip_blanks(rest)));
    skip_blanks(rest.strip_prefix('.')?).is_empty().then_some((subject, predicate, object, graph))
}

#[inline]
fn skip_blanks(text: &str) -> &str {
    split_run(text, |byte| byte == b' ' || byte == b'\t').1
}

/// Splits after the first bytes that are in a set of ASCII characters.
#[inline]
fn split_run(text: &str, within: impl Fn(u8) -> bool) -> (&str, &str) {
    text.split_at(text.bytes().take_while(|&byte| within(byte)).count())
}

#[inline(always)]
fn iri_ref(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix('<')?;
    let end = iri::web_address(text).filter(|end| text.as_bytes().get(*end) == Some(&b'>'));
    let other = || memchr(b'>', text.as_bytes()).filter(|end| iri::is_plain(&text[..*end]));
    end.or_else(other).map(|end| (&text[..end], &text[end + 1..]))
}

#[inline(always)]
fn resource(text: &str) -> Option<(Term<'_>, &str)> {
    let Some(text) = text.strip_prefix("_:") else {
        return iri_ref(text).map(|(iri, rest)| (Term::Plain(TermRef::Iri(iri)), rest));
    };
    let (label, rest) = split_run(text, |b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-');
    let is_whole = !label.is_empty() && !label.starts_with('-') && rest.starts_with([' ', '\t']);
    is_whole.then_some((Term::Blank(label), rest))
}

#[inline]
fn literal<'a: 'term, 'term>(
    text: &'a str,
    scratch: &'term mut Scratch,
) -> Option<(Term<'term>, &'a str)> {
    let (text, rest) = escapes::string(text, &mut scratch.text).ok()?;
    if let Some(rest) = rest.strip_prefix('@') {
        let (tag, rest) = split_run(rest, |byte| byte.is_ascii_alphanumeric() || byte == b'-');
        let tag = language(tag, &mut scratch.tag)?;
        Some((Term::Plain(TermRef::Tagged { text, tag }), rest))
    } else if let Some(rest) = rest.strip_prefix("^^") {
        let (datatype, rest) = iri_ref(rest)?;
        let needs_tag = datatype == rdf::LANG_STRING || datatype == rdf::DIR_LANG_STRING;
        (!needs_tag).then(|| (Term::Plain(TermRef::typed(text, datatype)), rest))
    } else {
        Some((Term::Plain(TermRef::String(text)), rest))
    }
}

/// A well-formed tag without a direction, in lower case.
fn language<'a>(tag: &'a str, scratch: &'a mut String) -> Option<&'a str> {
    if matches!(tag.len(), 2 | 3) && tag.bytes().all(|byte| byte.is_ascii_lowercase()) {
        return Some(tag);
    }
    if tag.split('-').any(str::is_empty) || LanguageTag::parse(tag).is_err() {
        return None;
    }
    tag.clone_into(scratch);
    scratch.make_ascii_lowercase();
    Some(scratch)
}

#[cfg(test)]
mod tests {
    use oxttl::NQuadsParser;

    use super::*;
    use crate::import::rdf;

    /// Whether the fast path takes the line. If it does, oxttl must give the same.
    fn check(line: &str) -> bool {
        let mut scratch = Scratch::default();
        let Some(ours) = parse(line, &mut scratch) else { return false };
        let triples: Result<Vec<_>, _> = NQuadsParser::new().for_slice(line).collect();
        let triples = triples.unwrap_or_else(|error| panic!("{line}: {error}"));
        let [triple] = &triples[..] else { panic!("{line}: {triples:?}") };
        let mut tag = String::new();
        let object = rdf::object(&triple.object, &mut tag).unwrap();
        let graph = rdf::graph(&triple.graph_name);
        assert_eq!(
            ours,
            (rdf::subject(&triple.subject), triple.predicate.as_str(), object, graph),
            "{line}"
        );
        true
    }

    const USUAL: [&str; 10] = [
        "_:a <a:p> <a:o> <a:g> .",
        "<http://example.com/Q1> <http://example.com/a#b> <urn:x:y> .",
        "_:b-1\t<https://example.com:8080/p?q=%C3%a9>\t_:2 . ",
        "<mailto:a@b.c><file:///é/中><a:>.",
        r#"_:a <a:p> "" ."#,
        r#"_:a <a:p> "Piñera"@es ."#,
        r#"_:a <a:p> "\"\t\\\u00e9\U0001F600"@zh-Hant-TW ."#,
        r#"_:a <a:p> "+1"^^<http://www.w3.org/2001/XMLSchema#int> ."#,
        r#"_:a <a:p> "x"^^<http://www.w3.org/2001/XMLSchema#string>."#,
        r#"_:a <a:p> "x"@x-private1 ."#,
    ];

    #[test]
    fn usual_lines_take_the_fast_path() {
        for line in USUAL {
            assert!(check(line), "{line}");
        }
        assert!(!check(&format!(
            r#"_:a <a:p> "x"^^<{}> ."#,
            triskel_ir::vocabulary::rdf::LANG_STRING
        )));
    }

    #[test]
    fn the_fast_path_agrees_with_oxttl_on_damaged_lines() {
        let pieces: Vec<String> = (0..=0x7F)
            .filter(|byte| !b"\n\r".contains(byte))
            .map(|byte| char::from(byte).to_string())
            .chain(
                r"// :// :80 % %4 %zz # -- --ltr \u \uD800 \u+041 \U00110000 _: ^^ @ << [::1] é 😀"
                    .split(' ')
                    .chain(["\u{85}", "\u{A0}", "\u{200E}", "\u{D7FF}", "\u{E000}", "\u{FFFE}"])
                    .map(str::to_owned),
            )
            .collect();
        let mut random = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..200_000 {
            let mut line = USUAL[random.usize(..USUAL.len())].to_owned();
            for _ in 0..random.usize(1..4) {
                let start = line.floor_char_boundary(random.usize(..=line.len()));
                let end = line.floor_char_boundary(start + random.usize(..3));
                let piece =
                    if random.u8(..4) == 0 { "" } else { &pieces[random.usize(..pieces.len())] };
                line.replace_range(start..end, piece);
            }
            accepted += usize::from(check(&line));
        }
        assert!(accepted > 10_000, "only {accepted} lines were compared");
    }
}

//! Making terms and taking them apart.

use oxilangtag::LanguageTag;
use oxiri::Iri;
use triskel_engine::kernel::{Charge, Context, Decider, Map, OnText, QueryContext};
use triskel_engine::values::{Number, Text, is_literal, is_resource};
use triskel_engine::{Definition, Result};
use triskel_ir::vocabulary::{rdf, xsd};
use triskel_ir::{Expr, FIRST_TRANSIENT, Operator, Rules, TermRef, Value};
use triskel_storage::Class;

use crate::{expansion, pure, scalar, volatile};

pub(super) fn functions() -> Vec<Definition> {
    use Value::String as Plain;
    vec![
        test("isIRI, isURI", "is an IRI", |term| matches!(term, Value::Iri(_)))
            .decided_by(Decider::Class(|class| class == Class::Iri)),
        test("isBlank", "is a blank node or an edge", |term| {
            matches!(term, Value::Anonymous(_) | Value::Edge(_))
        })
        .decided_by(Decider::Class(|class| class == Class::Anonymous)),
        test("isLiteral", "is a literal", is_literal)
            .decided_by(Decider::Class(|class| !matches!(class, Class::Iri | Class::Anonymous))),
        test("isNumeric", "is a well-formed number", |term| Number::of(term).is_some()),
        test("isTriple", "is a triple term", |term| matches!(term, Value::Triple(_))),
        test("hasLang", "has a language tag", |term| tag(term).is_some()),
        test("hasLangDir", "has a direction", |term| direction(term).is_some()),
        expansion(
            "sameTerm(a: ANY, b: ANY) -> BOOLEAN",
            "Whether they are the same term.",
            |args| Expr::Op(Operator::SameTerm, args),
        ),
        pure("STR(term: ANY) -> STRING", "An IRI's text, or a literal's lexical form.", |args| {
            lexical_form(&args[0]).map(Plain)
        })
        .on_text(OnText::Lexical),
        pure("LANG(literal: ANY) -> STRING", "Its language tag, or the empty text.", |args| {
            is_literal(&args[0]).then(|| without_direction(tag(&args[0]).unwrap_or("")).into())
        })
        .on_text(OnText::Tag(without_direction)),
        pure("LANGDIR(literal: ANY) -> STRING", "Its direction, or the empty text.", |args| {
            is_literal(&args[0]).then(|| direction(&args[0]).unwrap_or_default().into())
        }),
        pure(
            "langMatches(tag: ANY, range: ANY) -> BOOLEAN",
            "Whether a language tag is in a range.",
            |args| {
                let [tag, range] = [0, 1].map(|at| Text::simple(&args[at], Rules::Rdf));
                Some(is_in_language_range(tag?, range?).into())
            },
        )
        .test()
        .on_text(OnText::Test(|args, _| {
            let range = args[0].to_owned();
            Ok(Some(Box::new(move |tag, _| {
                Ok(if let TermRef::String(tag) = tag {
                    Some(is_in_language_range(tag, &range))
                } else {
                    None
                })
            })))
        })),
        pure("DATATYPE(literal: ANY) -> ANY", "The IRI of its datatype.", |args| {
            datatype(&args[0])
        }),
        pure("IRI, URI(text: ANY, base?: ANY) -> ANY", "The IRI with a text.", iri),
        pure(
            "STRDT(text: ANY, datatype: ANY) -> ANY",
            "The literal with a text and a datatype.",
            |args| match args {
                [Plain(_), Value::Iri(iri)]
                    if [rdf::LANG_STRING, rdf::DIR_LANG_STRING].contains(&&**iri) =>
                {
                    None
                }
                [Plain(text), Value::Iri(datatype)] => Some(Value::typed(text, datatype)),
                _ => None,
            },
        ),
        pure("STRLANG(text: ANY, tag: ANY) -> ANY", "The text with a language tag.", tagged),
        pure(
            "STRLANGDIR(text: ANY, tag: ANY, direction: ANY) -> ANY",
            "The text with a language tag and a direction.",
            tagged,
        ),
        pure(
            "TRIPLE(subject: ANY, predicate: ANY, object: ANY) -> ANY",
            "The triple term.",
            |args| {
                let parts = [0, 1, 2].map(|at| args[at].clone());
                let is_term = is_resource(&args[2])
                    || is_literal(&args[2])
                    || matches!(args[2], Value::Triple(_));
                (is_resource(&args[0]) && matches!(args[1], Value::Iri(_)) && is_term)
                    .then(|| Value::Triple(parts.into()))
            },
        ),
        part("SUBJECT", 0),
        part("PREDICATE", 1),
        part("OBJECT", 2),
        volatile(pure("UUID() -> ANY", "A new IRI in urn:uuid.", |_| {
            Some(Value::Iri(uuid::Uuid::new_v4().urn().to_string()))
        })),
        volatile(pure("STRUUID() -> STRING", "A new UUID.", |_| {
            Some(uuid::Uuid::new_v4().to_string().into())
        })),
        volatile(scalar(
            "BNODE(label?: ANY, row?: INTEGER) -> ANY",
            "A new blank node. Calls with one label and one row give the same. SPARQL supplies the row.",
            blank_node,
        )),
        pure("#node(row: INTEGER, place: INTEGER) -> ANY", "A template's blank node.", |args| {
            Some(transient(args[0].as_i64()? as u64, args[1].as_i64()? as u64))
        }),
    ]
}

fn test(names: &str, what: &str, holds: fn(&Value) -> bool) -> Definition {
    let text = format!("{names}(term: ANY) -> BOOLEAN");
    pure(&text, &format!("Whether it {what}."), move |args| Some(holds(&args[0]).into())).test()
}

fn part(name: &str, at: usize) -> Definition {
    pure(&format!("{name}(triple: ANY) -> ANY"), "That part of a triple term.", move |args| {
        if let Value::Triple(parts) = &args[0] { Some(parts[at].clone()) } else { None }
    })
}

/// A literal's language tag, with any direction.
fn tag(value: &Value) -> Option<&str> {
    if let Value::Literal(literal) = value { literal.tag() } else { None }
}

fn direction(value: &Value) -> Option<&str> {
    Some(tag(value)?.split_once("--")?.1)
}

/// `STR`.
pub(crate) fn lexical_form(value: &Value) -> Option<String> {
    use TermRef::{Iri, Tagged, Typed};
    match value.as_term(&mut String::new())? {
        Iri(text) | TermRef::String(text) | Tagged { text, .. } | Typed { lexical: text, .. } => {
            Some(text.to_owned())
        }
        TermRef::Anonymous(_) | TermRef::Edge(_) => None,
    }
}

/// The language of a tag such as `ar--rtl`.
#[inline]
fn without_direction(tag: &str) -> &str {
    tag.as_bytes().windows(2).position(|pair| pair == b"--").map_or(tag, |start| &tag[..start])
}

/// `DATATYPE`.
fn datatype(value: &Value) -> Option<Value> {
    let iri = match value {
        Value::Boolean(_) => xsd::BOOLEAN,
        Value::Integer(_) => xsd::INTEGER,
        Value::Float(_) => xsd::DOUBLE,
        Value::String(_) => xsd::STRING,
        Value::Literal(literal) => match literal.tag() {
            Some(tag) if tag.contains("--") => rdf::DIR_LANG_STRING,
            Some(_) => rdf::LANG_STRING,
            None => literal.datatype()?,
        },
        _ => return None,
    };
    Some(Value::Iri(iri.to_owned()))
}

/// The basic filtering of RFC 4647.
fn is_in_language_range(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    tag.split_at_checked(range.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
    })
}

fn iri(args: &[Value]) -> Option<Value> {
    Some(Value::Iri(match args {
        [Value::Iri(iri), ..] => iri.clone(),
        [Value::String(text)] => Iri::parse(text.clone()).ok()?.into_inner(),
        [Value::String(text), Value::Iri(base) | Value::String(base)] => {
            Iri::parse(base.as_str()).ok()?.resolve(text).ok()?.into_inner()
        }
        _ => return None,
    }))
}

fn tagged(args: &[Value]) -> Option<Value> {
    let [Value::String(text), Value::String(tag), direction @ ..] = args else { return None };
    LanguageTag::parse(tag.as_str()).ok()?;
    match direction {
        [] => Some(Value::tagged(text, tag)),
        [Value::String(way)] if way == "ltr" || way == "rtl" => {
            Some(Value::tagged(text, &format!("{tag}--{way}")))
        }
        _ => None,
    }
}

/// The transient node for a number of the statement's, and a place below 2²⁰ in a template. The nodes of one
/// place are consecutive, which keeps the table of their stored nodes small.
fn transient(number: u64, place: u64) -> Value {
    Value::Anonymous((FIRST_TRANSIENT + (1 << 40)).wrapping_add((place << 42).wrapping_add(number)))
}

pub(super) fn new_node(cx: &QueryContext) -> Value {
    transient(cx.next_number(), 0)
}

/// The node for each label and row, and their share of the budget.
struct Labelled(Map<(String, i64), Value>, Charge);

fn blank_node(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    let key = match args {
        [] | [Value::String(_)] => return Ok(Some(new_node(cx))),
        [Value::String(label), Value::Integer(row)] => (label.clone(), *row),
        _ => return Ok(None),
    };
    let Labelled(nodes, charge) = cx.caches.get(|budget| Labelled(Map::default(), budget.charge()));
    let (known, bytes) = (nodes.len(), 128 + key.0.len());
    let node = nodes.entry(key).or_insert_with(|| new_node(&cx.query)).clone();
    charge.add((nodes.len() - known) * bytes).map(|()| Some(node))
}

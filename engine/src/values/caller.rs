//! Calls of the functions that need no store.
//!
//! This is also the last resort for those that do: given an operand that is no object, they give
//! null for null and otherwise a [`TypeError`].

use std::collections::BTreeMap;
use std::sync::Arc;

use triskel_ir::{Function, Rules, Value};

use super::arithmetic::{self, Sign};
use super::comparison::{compare, is_among, truth};
use super::number::Number;
use super::plain::plain;
use super::regexes::{Regex, Regexes};
use super::strings::{self, Text};
use super::{TypeError, is_literal, paths};
use crate::runtime::Watch;

/// Calls functions, and keeps what is worth keeping between calls.
#[derive(Default)]
pub(crate) struct Caller {
    pub(super) regexes: Regexes,
}

impl Caller {
    /// A regular expression, unless it is malformed.
    pub(crate) fn regex(
        &mut self,
        rules: Rules,
        pattern: &str,
        flags: &str,
        watch: &Watch,
    ) -> crate::Result<Option<Arc<Regex>>> {
        Ok(self.regexes.get(rules, pattern, flags, watch)?.cloned())
    }

    /// [`Function::Regex`], which alone may run for long.
    pub(crate) fn matches(
        &mut self,
        rules: Rules,
        args: &[Value],
        watch: &Watch,
    ) -> crate::Result<Value> {
        let [text, pattern, flags @ ..] = args else { return Ok(Value::Null) };
        let flags = flags.first().map_or(Some(""), |flags| Text::simple(flags, rules));
        let (Some(text), Some(pattern), Some(flags)) =
            (Text::of(text, rules), Text::simple(pattern, rules), flags)
        else {
            return Ok(Value::Null);
        };
        let regex = self.regexes.get(rules, pattern, flags, watch)?;
        Ok(or_null(regex.map(|regex| regex.is_match(text.text, watch)).transpose()?))
    }

    pub(crate) fn call(&mut self, function: Function, args: &[Value]) -> Result<Value, TypeError> {
        if !takes(function, args.len()) {
            return Err(TypeError(format!(
                "{} cannot take {} arguments",
                name(function),
                args.len()
            )));
        }
        Ok(match (function, args) {
            (Function::Compare(op, rules), [a, b]) => or_null(compare(op, rules, a, b)),
            (Function::Truth(rules), [a]) => or_null(truth(rules, a)?),
            (Function::IsBound, [a]) => Value::Boolean(!a.is_null()),
            (Function::InList, [item, Value::List(items)]) => or_null(is_among(item, items)),
            (Function::InList, [item, _]) => or_null(is_among(item, &args[1..])),
            (Function::List, _) => Value::List(args.to_vec()),
            (Function::Map, _) => map(args)?,
            _ if args.iter().any(Value::is_null) => Value::Null,
            (Function::Arithmetic(op, rules), [a, b]) => arithmetic::binary(op, rules, a, b)?,
            (Function::Negate(rules), [a]) => arithmetic::unary(Sign::Negate, rules, a)?,
            (Function::Abs(rules), [a]) => arithmetic::unary(Sign::Abs, rules, a)?,
            (Function::DistinctEdges, _) => paths::are_disjoint(args)?.into(),
            _ => on_terms(function, args)
                .or_else(|| on_strings(function, args))
                .or_else(|| on_collections(function, args))
                .ok_or_else(|| TypeError::operands(&name(function), args))?,
        })
    }
}

fn or_null(result: Option<impl Into<Value>>) -> Value {
    result.map_or(Value::Null, Into::into)
}

fn on_terms(function: Function, args: &[Value]) -> Option<Value> {
    let date_part = |time, index: usize| super::rdf::moment(time)?.date()[index];
    Some(match (function, args) {
        (Function::SameTerm, [a, b]) => (a == b).into(),
        (Function::Xor, [Value::Boolean(a), Value::Boolean(b)]) => (a != b).into(),
        (Function::IsIri, [a]) => matches!(a, Value::Iri(_)).into(),
        (Function::IsBlank, [a]) => matches!(a, Value::Anonymous(_) | Value::Edge(_)).into(),
        (Function::IsLiteral, [a]) => is_literal(a).into(),
        (Function::IsNumeric, [a]) => Number::of(a).is_some().into(),
        (Function::Str, [a]) => or_null(strings::lexical_form(a)),
        (Function::Lang, [a]) => or_null(strings::language(a)),
        (Function::LangMatches, [tag, range]) => or_null(strings::language_matches(tag, range)),
        (Function::Datatype, [a]) => or_null(strings::datatype(a)),
        (Function::Triple, [s, p @ Value::Iri(_), o]) => {
            Value::Triple(Box::new([s, p, o].map(Value::clone)))
        }
        (Function::Triple | Function::Graph, _) => Value::Null,
        (Function::Year, [time]) => or_null(date_part(time, 0)),
        (Function::Month, [time]) => or_null(date_part(time, 1)),
        (Function::Day, [time]) => or_null(date_part(time, 2)),
        _ => return None,
    })
}

fn on_strings(function: Function, args: &[Value]) -> Option<Value> {
    // What is not a string is an error under Cypher's rules, and null under the others.
    let with_text = |value, rules, then: fn(Text) -> Value| {
        Text::of(value, rules).map(then).or((rules != Rules::PropertyGraph).then_some(Value::Null))
    };
    let search = |rules, test: fn(&str, &str) -> bool| match args {
        [text, part] => Some(or_null(strings::search(rules, text, part, test))),
        _ => None,
    };
    match (function, args) {
        (Function::Size(Rules::PropertyGraph), [Value::List(items)]) => Some(count(items.len())),
        (Function::Size(rules), [a]) => with_text(a, rules, |a| count(a.text.chars().count())),
        (Function::Upper(rules), [a]) => with_text(a, rules, |a| a.map(str::to_uppercase)),
        (Function::Lower(rules), [a]) => with_text(a, rules, |a| a.map(str::to_lowercase)),
        (Function::StartsWith(rules), _) => search(rules, |text, part| text.starts_with(part)),
        (Function::EndsWith(rules), _) => search(rules, |text, part| text.ends_with(part)),
        (Function::Contains(rules), _) => search(rules, |text, part| text.contains(part)),
        _ => None,
    }
}

fn on_collections(function: Function, args: &[Value]) -> Option<Value> {
    Some(match (function, args) {
        (Function::PathLength, [Value::Path(path)]) => count(path.steps.len()),
        (Function::PathNodes, [Value::Path(path)]) => list(paths::objects(path).cloned()),
        (Function::PathEdges, [Value::Path(path)]) => list(paths::edges(path).cloned()),
        (Function::Properties, [map @ Value::Map(_)]) => map.clone(),
        (Function::Name, [Value::Map(map)]) => or_null(map.get("~id").cloned()),
        (Function::Keys, [Value::Map(map)]) => list(map.keys().cloned().map(Value::String)),
        (Function::Subscript, [Value::Map(map), key]) => {
            or_null(map.get(Text::simple(key, Rules::PropertyGraph)?).cloned())
        }
        (Function::Subscript, [Value::List(items), position]) => {
            let Value::Integer(position) = *plain(position) else { return None };
            let index = if position < 0 { position + items.len() as i64 } else { position };
            or_null(usize::try_from(index).ok().and_then(|index| items.get(index)).cloned())
        }
        _ => return None,
    })
}

fn count(count: usize) -> Value {
    Value::Integer(count as i64)
}

fn list(items: impl Iterator<Item = Value>) -> Value {
    Value::List(items.collect())
}

fn map(args: &[Value]) -> Result<Value, TypeError> {
    let mut entries = BTreeMap::new();
    for [key, value] in args.as_chunks().0 {
        let text = Text::simple(key, Rules::PropertyGraph);
        let text = text.ok_or_else(|| TypeError::operands("a map's key", [key]))?;
        entries.insert(text.to_owned(), value.clone());
    }
    Ok(Value::Map(entries))
}

/// Whether a function takes this many arguments.
fn takes(function: Function, count: usize) -> bool {
    use Function::*;
    match function {
        List | DistinctEdges => true,
        Map => count.is_multiple_of(2),
        Path => count >= 1,
        Triple | TextInLanguage => count == 3,
        Compare(..) | Arithmetic(..) | SameTerm | Xor | InList | LangMatches | StartsWith(_)
        | EndsWith(_) | Contains(_) | HasLabel | Subscript | ValuesOf => count == 2,
        _ => count == 1,
    }
}

/// What an error message calls a function.
fn name(function: Function) -> String {
    let known = match function {
        Function::Xor => "XOR",
        Function::Subscript => "a subscript",
        Function::HasLabel => "a label test",
        Function::Name => "the key `~id`",
        Function::Upper(_) => "toUpper()",
        Function::Lower(_) => "toLower()",
        Function::PathLength => "length()",
        Function::PathNodes => "nodes()",
        Function::PathEdges => "relationships()",
        Function::Source => "startNode()",
        Function::Target => "endNode()",
        Function::ElementId => "elementId()",
        Function::TextInLanguage => "rdf.text()",
        Function::ValuesOf => "rdf.values()",
        other => {
            let variant = format!("{other:?}").to_lowercase();
            return format!("{}()", variant.split('(').next().unwrap_or_default());
        }
    };
    known.to_owned()
}

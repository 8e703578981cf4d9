//! Making terms and taking them apart.

use oxilangtag::LanguageTag;
use oxiri::Iri;
use triskel_ir::vocabulary::rdf;
use triskel_ir::{RdfFunction, Value};

use crate::values::is_literal;

/// A literal's language tag, with any direction.
fn tag(value: &Value) -> Option<&str> {
    if let Value::Literal(literal) = value { literal.tag() } else { None }
}

fn direction(value: &Value) -> Option<&str> {
    Some(tag(value)?.split_once("--")?.1)
}

pub(super) fn call(function: RdfFunction, args: &[Value]) -> Option<Value> {
    use RdfFunction as F;
    use Value::String as Text;
    let is_tag = |tag: &str| LanguageTag::parse(tag).is_ok();
    Some(match (function, args) {
        (F::Iri, [iri @ Value::Iri(_), ..]) => iri.clone(),
        (F::Iri, [Text(text)]) => Value::Iri(Iri::parse(text.clone()).ok()?.into_inner()),
        (F::Iri, [Text(text), Value::Iri(base)]) => {
            Value::Iri(Iri::parse(base.as_str()).ok()?.resolve(text).ok()?.into_inner())
        }
        (F::Typed, [Text(text), Value::Iri(datatype)])
            if ![rdf::LANG_STRING, rdf::DIR_LANG_STRING].contains(&datatype.as_str()) =>
        {
            Value::typed(text, datatype)
        }
        (F::Tagged, [Text(text), Text(tag)]) if is_tag(tag) => Value::tagged(text, tag),
        (F::Tagged, [Text(text), Text(tag), Text(direction)])
            if is_tag(tag) && ["ltr", "rtl"].contains(&direction.as_str()) =>
        {
            Value::tagged(text, &format!("{tag}--{direction}"))
        }
        (F::Direction, [a]) if is_literal(a) => direction(a).unwrap_or_default().into(),
        (F::HasTag, [a]) => tag(a).is_some().into(),
        (F::HasDirection, [a]) => direction(a).is_some().into(),
        (F::IsTriple, [a]) => matches!(a, Value::Triple(_)).into(),
        (F::Part(at), [Value::Triple(parts)]) => parts.get(usize::from(at))?.clone(),
        _ => return None,
    })
}

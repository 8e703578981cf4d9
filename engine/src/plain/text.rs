//! The functions of strings. Positions and lengths count characters.

use triskel_ir::{ErrorCode, PlainFunction, Value};

use crate::error::{Error, Result};
use crate::runtime::{Budget, Set, Watch};
use crate::values::sizes;

pub(super) fn call(
    function: PlainFunction,
    args: &[Value],
    budget: &Budget,
    watch: &Watch,
) -> Result<Option<Value>> {
    use PlainFunction::*;
    let [Value::String(text), rest @ ..] = args else {
        return Ok((function == RandomUuid).then(|| uuid::Uuid::new_v4().to_string().into()));
    };
    let count = |count: &i64| {
        usize::try_from(*count).map_err(|_| {
            Error::Classified(
                ErrorCode::OUT_OF_RANGE,
                format!("{}() cannot take {count}", function.name()),
            )
        })
    };
    let part = |skipped, taken| text.chars().skip(skipped).take(taken).collect::<String>().into();
    let trimmed = |is_cut: &dyn Fn(char) -> bool| match function {
        LTrim => text.trim_start_matches(is_cut).into(),
        RTrim => text.trim_end_matches(is_cut).into(),
        _ => text.trim_start_matches(is_cut).trim_end_matches(is_cut).into(),
    };
    Ok(Some(match (function, rest) {
        (CharLength, []) => Value::Integer(text.chars().count() as i64),
        (Left, [Value::Integer(length)]) => part(0, count(length)?),
        (Right, [Value::Integer(length)]) => {
            part(text.chars().count().saturating_sub(count(length)?), usize::MAX)
        }
        (Substring, [Value::Integer(start)]) => part(count(start)?, usize::MAX),
        (Substring, [Value::Integer(start), Value::Integer(length)]) => {
            part(count(start)?, count(length)?)
        }
        (Trim | LTrim | RTrim, []) => trimmed(&char::is_whitespace),
        (Trim | LTrim | RTrim, [Value::String(cut)]) if cut.len() > 64 => {
            let mut all = Set::default();
            cut.chars().for_each(|c| _ = all.insert(c));
            trimmed(&|c| all.contains(&c))
        }
        (Trim | LTrim | RTrim, [Value::String(cut)]) => trimmed(&|c| cut.contains(c)),
        (Replace, [Value::String(old), Value::String(new)]) => {
            let bytes = text.matches(old.as_str()).count().saturating_mul(new.len());
            sizes::admit_string(bytes, budget)?;
            watch.check_for_text(text)?;
            text.replace(old, new).into()
        }
        (Split, [separators]) => {
            let separators = if let Value::List(all) = separators { all } else { rest };
            return split(text, separators, budget, watch);
        }
        _ => return Ok(None),
    }))
}

fn split(
    text: &str,
    separators: &[Value],
    budget: &Budget,
    watch: &Watch,
) -> Result<Option<Value>> {
    let mut parts = vec![text];
    for separator in separators {
        let Value::String(separator) = separator else { return Ok(None) };
        let bytes = (parts.len() + text.matches(separator.as_str()).count()) * size_of::<Value>();
        sizes::admit_list(bytes, budget)?;
        if text.len() > sizes::SMALL || separators.len() > 1 {
            watch.check()?;
        }
        // An empty separator also matches before the first character and after the last.
        let pieces = parts.iter().flat_map(|part| part.split(separator.as_str()));
        parts = pieces
            .filter(|piece| !(separator.is_empty() && piece.is_empty()) || text.is_empty())
            .collect();
        parts.truncate(if text.is_empty() { 1 } else { usize::MAX });
    }
    Ok(Some(Value::List(parts.into_iter().map(Value::from).collect())))
}

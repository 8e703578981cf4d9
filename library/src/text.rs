//! The functions of strings. Positions and lengths count characters.

use triskel_engine::kernel::{Context, OnText, Set, sizes};
use triskel_engine::{Definition, Error, Result};
use triskel_ir::{ErrorCode, TermRef, Value};
use unicode_normalization::UnicodeNormalization;

use crate::{count, meaningless, pure, scalar, volatile};

pub(crate) fn functions() -> Vec<Definition> {
    vec![
        pure("toLower, lower(text: STRING) -> STRING", "The text in lower case.", |args| {
            Some(args[0].as_str()?.to_lowercase().into())
        })
        .on_text(OnText::View(|term, room| change_case(untagged(term), true, room))),
        pure("toUpper, upper(text: STRING) -> STRING", "The text in upper case.", |args| {
            Some(args[0].as_str()?.to_uppercase().into())
        })
        .on_text(OnText::View(|term, room| change_case(untagged(term), false, room))),
        pure(
            "char_length, character_length(text: STRING) -> INTEGER",
            "The number of characters.",
            |args| Some(count(args[0].as_str()?.chars().count())),
        )
        .on_text(OnText::Length),
        part("left", "length: INTEGER", "The first so many characters.", |_, at| (0, at[0])),
        part("right", "length: INTEGER", "The last so many characters.", |text, at| {
            (text.chars().count().saturating_sub(at[0]), at[0])
        }),
        part(
            "substring",
            "start: INTEGER, length?: INTEGER",
            "The part from a position, counted from 0.",
            |_, at| (at[0], at.get(1).copied().unwrap_or(usize::MAX)),
        ),
        trim("trim, btrim", "at both ends", |text, is_cut| {
            text.trim_start_matches(is_cut).trim_end_matches(is_cut)
        }),
        trim("ltrim", "at its start", |text, is_cut| text.trim_start_matches(is_cut)),
        trim("rtrim", "at its end", |text, is_cut| text.trim_end_matches(is_cut)),
        scalar(
            "replace(text: STRING, old: STRING, new: STRING) -> STRING",
            "The text with each occurrence of one string replaced by another.",
            replace,
        ),
        scalar(
            "split(text: STRING, separators: STRING | LIST) -> LIST",
            "The parts between the separators.",
            split,
        ),
        scalar(
            "normalize(text: STRING, form?: STRING) -> STRING",
            "The text in a normal form of Unicode: NFC, which is the default, NFD, NFKC or NFKD.",
            normalize,
        ),
        scalar(
            "#isNormalized(value: ANY, form: STRING) -> BOOLEAN",
            "IS NORMALIZED.",
            |args, _| {
                let Some(text) = args[0].as_str() else { return Ok(Some(Value::Null)) };
                Ok(Some(normal_form(text, args.get(1))?.eq(text.chars()).into()))
            },
        ),
        volatile(pure("randomUUID() -> STRING", "A new UUID.", |_| {
            Some(uuid::Uuid::new_v4().to_string().into())
        })),
    ]
}

fn normal_form<'a>(
    text: &'a str,
    form: Option<&Value>,
) -> Result<Box<dyn Iterator<Item = char> + 'a>> {
    Ok(match form.map_or(Some("NFC"), Value::as_str) {
        Some("NFC") => Box::new(text.nfc()),
        Some("NFD") => Box::new(text.nfd()),
        Some("NFKC") => Box::new(text.nfkc()),
        Some("NFKD") => Box::new(text.nfkd()),
        _ => return Err(meaningless("the normal form must be NFC, NFD, NFKC or NFKD")),
    })
}

fn normalize(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    let Some(text) = args[0].as_str() else { return Ok(None) };
    // One character may become eighteen.
    sizes::admit_string(normal_form(text, args.get(1))?.map(char::len_utf8).sum(), &cx.budget)?;
    Ok(Some(String::from_iter(normal_form(text, args.get(1))?).into()))
}

fn untagged(term: TermRef<'_>) -> TermRef<'_> {
    if let TermRef::Tagged { text, .. } = term { TermRef::String(text) } else { term }
}

/// A stored string in lower or in upper case, with its tag.
#[inline]
pub(crate) fn change_case<'a>(
    term: TermRef<'a>,
    is_lower: bool,
    room: &mut Option<&'a mut String>,
) -> Option<TermRef<'a>> {
    let (TermRef::String(text) | TermRef::Tagged { text, .. }) = term else { return None };
    // A long result must be admitted to the query's memory.
    let out = room.take().filter(|_| text.len() <= sizes::SMALL / 4)?;
    if text.is_ascii() {
        text.clone_into(out);
        if is_lower { out.make_ascii_lowercase() } else { out.make_ascii_uppercase() }
    } else {
        *out = if is_lower { text.to_lowercase() } else { text.to_uppercase() };
    }
    Some(match term {
        TermRef::Tagged { tag, .. } => TermRef::Tagged { text: out, tag },
        _ => TermRef::String(out),
    })
}

/// A function that skips and takes as many characters as `bounds` makes of its numbers. It fails on a
/// number that is null.
fn part(
    name: &'static str,
    numbers: &str,
    description: &str,
    bounds: fn(&str, &[usize]) -> (usize, usize),
) -> Definition {
    let kernel = move |args: &[Value], _: &mut Context| {
        let [Value::String(text), rest @ ..] = args else {
            return Ok(args.contains(&Value::Null).then_some(Value::Null));
        };
        let mut counts = Vec::new();
        for number in rest {
            let Value::Integer(number) = number else { return Ok(None) };
            let refusal = |_| {
                Error::Classified(ErrorCode::OUT_OF_RANGE, format!("{name}() cannot take {number}"))
            };
            counts.push(usize::try_from(*number).map_err(refusal)?);
        }
        let (skipped, taken) = bounds(text, &counts);
        Ok(Some(text.chars().skip(skipped).take(taken).collect::<String>().into()))
    };
    scalar(&format!("{name}(text: STRING, {numbers}) -> STRING"), description, kernel).taking_null()
}

fn trim(
    names: &str,
    place: &str,
    trimmed: for<'a> fn(&'a str, &dyn Fn(char) -> bool) -> &'a str,
) -> Definition {
    let signature = format!("{names}(text: STRING, characters?: STRING) -> STRING");
    pure(
        &signature,
        &format!("The text without white space, or those characters, {place}."),
        move |args| {
            let text = args[0].as_str()?;
            let rest = match &args[1..] {
                [Value::String(cut)] if cut.len() > 64 => {
                    let all = Set::from_iter(cut.chars());
                    trimmed(text, &|c| all.contains(&c))
                }
                [Value::String(cut)] => trimmed(text, &|c| cut.contains(c)),
                [] => trimmed(text, &char::is_whitespace),
                _ => return None,
            };
            Some(rest.into())
        },
    )
}

fn replace(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    let [Value::String(text), Value::String(old), Value::String(new)] = args else {
        return Ok(None);
    };
    sizes::admit_string(text.matches(old.as_str()).count().saturating_mul(new.len()), &cx.budget)?;
    cx.deadline.check_for_text(text)?;
    Ok(Some(text.replace(old, new).into()))
}

fn split(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    let [Value::String(text), rest @ ..] = args else { return Ok(None) };
    let separators = if let [Value::List(all)] = rest { all } else { rest };
    let mut parts = vec![text.as_str()];
    for separator in separators {
        let Value::String(separator) = separator else { return Ok(None) };
        let bytes = (parts.len() + text.matches(separator.as_str()).count()) * size_of::<Value>();
        sizes::admit_list(bytes, &cx.budget)?;
        if text.len() > sizes::SMALL || separators.len() > 1 {
            cx.deadline.check()?;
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

//! Functions of strings. A result keeps the language tag of the text that it was cut from.

use std::fmt::Write;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::Digest;
use triskel_ir::{RdfFunction, Rules, Value};

use super::numbers::nearest_whole;
use crate::error::Result;
use crate::runtime::{Budget, Watch};
use crate::values::number::as_f64;
use crate::values::regexes::Regexes;
use crate::values::sizes;
use crate::values::strings::{Text, lexical_form};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

fn text(value: &Value) -> Option<Text<'_>> {
    Text::of(value, Rules::Rdf)
}

fn hash<D: Digest>(text: &str) -> Value {
    let mut digits = String::new();
    D::digest(text).iter().for_each(|byte| _ = write!(digits, "{byte:02x}"));
    digits.into()
}

pub(super) fn call(function: RdfFunction, args: &[Value]) -> Option<Value> {
    use RdfFunction as F;
    Some(match (function, args) {
        (F::Concat, _) => {
            let parts = args.iter().map(text).collect::<Option<Vec<_>>>()?;
            let joined: String = parts.iter().map(|part| part.text).collect();
            match parts.first() {
                Some(first) if parts.iter().all(|part| part.tag == first.tag) => {
                    first.map(|_| joined)
                }
                _ => joined.into(),
            }
        }
        (F::Join, [Value::List(items), Value::String(separator)]) => {
            let mut joined = String::new();
            for (at, item) in items.iter().enumerate() {
                let Value::String(form) = lexical_form(item)? else { return None };
                joined.extend([if at == 0 { "" } else { separator }, &form]);
            }
            joined.into()
        }
        (F::Substring, [whole, start, length @ ..]) => {
            // XPath rounds both, and keeps the characters at positions from start to start + length.
            let round = |number: &Value| as_f64(number).map(nearest_whole);
            let start = round(start)?;
            let end = length.first().map_or(Some(f64::INFINITY), |n| Some(start + round(n)?))?;
            let is_kept = |position: f64| start <= position && position < end;
            text(whole)?.map(|whole| {
                let numbered = whole.chars().zip(1u32..).take_while(|c| f64::from(c.1) < end);
                numbered.filter(|c| is_kept(c.1.into())).map(|c| c.0).collect()
            })
        }
        (F::Before | F::After, [whole, part]) => {
            let (whole, part) = (text(whole)?, text(part)?);
            if part.tag.is_some() && part.tag != whole.tag {
                return None;
            }
            match whole.text.split_once(part.text) {
                Some((before, _)) if function == F::Before => whole.map(|_| before.to_owned()),
                Some((_, after)) => whole.map(|_| after.to_owned()),
                None => "".into(),
            }
        }
        (F::EncodeForUri, [a]) => utf8_percent_encode(text(a)?.text, RESERVED).to_string().into(),
        (F::Md5, [Value::String(text)]) => hash::<md5::Md5>(text),
        (F::Sha1, [Value::String(text)]) => hash::<sha1::Sha1>(text),
        (F::Sha256, [Value::String(text)]) => hash::<sha2::Sha256>(text),
        (F::Sha384, [Value::String(text)]) => hash::<sha2::Sha384>(text),
        (F::Sha512, [Value::String(text)]) => hash::<sha2::Sha512>(text),
        _ => return None,
    })
}

/// A part of a replacement.
enum Piece {
    Text(String),
    Group(usize),
}

/// Reads XPath's replacement syntax. `$12` is group 12 if there is one, and else group 1 and a `2`.
fn pieces(replacement: &str, groups: usize) -> Option<Vec<Piece>> {
    let (mut chars, mut pieces) = (replacement.chars().peekable(), Vec::new());
    let digit = |c: &char| c.to_digit(10).map(|digit| digit as usize);
    while let Some(c) = chars.next() {
        let literal = match c {
            '\\' => chars.next().filter(|c| matches!(c, '\\' | '$'))?,
            '$' => {
                let mut group = digit(&chars.next()?)?;
                while let Some(longer) = chars.peek().and_then(digit).map(|d| group * 10 + d)
                    && longer < groups
                {
                    group = longer;
                    chars.next();
                }
                pieces.push(Piece::Group(group));
                continue;
            }
            _ => c,
        };
        match pieces.last_mut() {
            Some(Piece::Text(text)) => text.push(literal),
            _ => pieces.push(Piece::Text(literal.into())),
        }
    }
    Some(pieces)
}

/// `REPLACE`.
pub(super) fn replace(
    args: &[Value],
    regexes: &mut Regexes,
    budget: &Budget,
    watch: &Watch,
) -> Result<Option<Value>> {
    let (whole, pattern, replacement, flags) = match args {
        [a, Value::String(b), Value::String(c)] => (text(a), b, c, ""),
        [a, Value::String(b), Value::String(c), Value::String(d)] => (text(a), b, c, d.as_str()),
        _ => return Ok(None),
    };
    let regex =
        regexes.get(Rules::Rdf, pattern, flags, watch)?.filter(|regex| !regex.matches_nothing());
    let Some((whole, regex)) = whole.zip(regex) else { return Ok(None) };
    budget.admit(replacement.matches('$').count() * 2 * size_of::<Piece>())?;
    let pieces = match flags.contains('q') {
        true => Some(vec![Piece::Text(replacement.clone())]),
        false => pieces(replacement, regex.groups()),
    };
    let Some(pieces) = pieces else { return Ok(None) };
    let (mut out, mut done) = (String::new(), 0);
    regex.each_match(whole.text, watch, |found| {
        let Some(all) = found.get_match() else { return Ok(()) };
        out.push_str(&whole.text[done..all.start()]);
        done = all.end();
        if pieces.len() > 64 {
            watch.check()?;
        }
        for piece in &pieces {
            out.push_str(match piece {
                Piece::Text(text) => text,
                Piece::Group(group) => found.get_group(*group).map_or("", |at| &whole.text[at]),
            });
            if out.len() > sizes::SMALL {
                sizes::admit_string(out.len(), budget)?;
            }
        }
        Ok(())
    })?;
    Ok(Some(whole.map(|text| out + &text[done..])))
}

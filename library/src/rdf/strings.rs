//! Functions of strings. A result keeps the language tag of the text that it was cut from.

use std::fmt::Write;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::Digest;
use triskel_engine::kernel::{Context, OnText, sizes};
use triskel_engine::values::{Text, as_f64};
use triskel_engine::{Definition, Result};
use triskel_ir::{Expr, Operator, Rules, TermRef, Value};

use super::numbers::nearest_whole;
use crate::text::change_case;
use crate::{count, expansion, pure, scalar};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub(super) fn functions() -> Vec<Definition> {
    vec![
        pure("STRLEN(text: ANY) -> INTEGER", "The number of characters.", |args| {
            Some(count(text(&args[0])?.text.chars().count()))
        })
        .on_text(OnText::Length),
        pure("LCASE(text: ANY) -> ANY", "The text in lower case.", |args| {
            Some(text(&args[0])?.map(str::to_lowercase))
        })
        .on_text(OnText::View(|term, room| change_case(term, true, room))),
        pure("UCASE(text: ANY) -> ANY", "The text in upper case.", |args| {
            Some(text(&args[0])?.map(str::to_uppercase))
        })
        .on_text(OnText::View(|term, room| change_case(term, false, room))),
        expansion(
            "STRSTARTS(text: ANY, part: ANY) -> BOOLEAN",
            "Whether the text starts with the part.",
            |args| Expr::Op(Operator::StartsWith(Rules::Rdf), args),
        ),
        expansion(
            "STRENDS(text: ANY, part: ANY) -> BOOLEAN",
            "Whether the text ends with the part.",
            |args| Expr::Op(Operator::EndsWith(Rules::Rdf), args),
        ),
        expansion(
            "CONTAINS(text: ANY, part: ANY) -> BOOLEAN",
            "Whether the text contains the part.",
            |args| Expr::Op(Operator::Contains(Rules::Rdf), args),
        ),
        scalar("CONCAT(texts*: ANY) -> ANY", "The texts, joined.", concat),
        pure(
            "SUBSTR(text: ANY, start: ANY, length?: ANY) -> ANY",
            "The part from a position, counted from 1.",
            substring,
        ),
        pure("STRBEFORE(text: ANY, part: ANY) -> ANY", "What comes before the part.", |args| {
            side(args, 0)
        })
        .on_text(OnText::Part(|term, part| side_of_term(term, part, 0))),
        pure("STRAFTER(text: ANY, part: ANY) -> ANY", "What comes after the part.", |args| {
            side(args, 1)
        })
        .on_text(OnText::Part(|term, part| side_of_term(term, part, 1))),
        pure("ENCODE_FOR_URI(text: ANY) -> STRING", "The text, percent-encoded.", |args| {
            Some(utf8_percent_encode(text(&args[0])?.text, RESERVED).to_string().into())
        }),
        hash::<md5::Md5>("MD5"),
        hash::<sha1::Sha1>("SHA1"),
        hash::<sha2::Sha256>("SHA256"),
        hash::<sha2::Sha384>("SHA384"),
        hash::<sha2::Sha512>("SHA512"),
    ]
}

fn text(value: &Value) -> Option<Text<'_>> {
    Text::of(value, Rules::Rdf)
}

fn hash<D: Digest>(name: &str) -> Definition {
    pure(&format!("{name}(text: ANY) -> STRING"), "That hash of a text, in hexadecimal.", |args| {
        let (text, mut digits) = (Text::simple(&args[0], Rules::Rdf)?, String::new());
        D::digest(text).iter().for_each(|byte| _ = write!(digits, "{byte:02x}"));
        Some(digits.into())
    })
}

fn concat(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    let Some(parts) = args.iter().map(text).collect::<Option<Vec<_>>>() else { return Ok(None) };
    sizes::admit_string(parts.iter().map(|part| part.text.len()).sum(), &cx.budget)?;
    let joined: String = parts.iter().map(|part| part.text).collect();
    Ok(Some(match parts.first() {
        Some(first) if parts.iter().all(|part| part.tag == first.tag) => first.map(|_| joined),
        _ => joined.into(),
    }))
}

/// XPath rounds both numbers, and keeps the characters at positions from start to start + length.
fn substring(args: &[Value]) -> Option<Value> {
    let round = |number: &Value| as_f64(number).map(nearest_whole);
    let start = round(&args[1])?;
    let end = args.get(2).map_or(Some(f64::INFINITY), |length| Some(start + round(length)?))?;
    Some(text(&args[0])?.map(|whole| {
        let numbered = whole.chars().zip(1u32..).take_while(|c| f64::from(c.1) < end);
        numbered.filter(|c| start <= c.1.into()).map(|c| c.0).collect()
    }))
}

/// One of the two sides of a part's first occurrence.
fn side(args: &[Value], side: usize) -> Option<Value> {
    let (whole, part) = (text(&args[0])?, text(&args[1])?);
    let found = whole.text.split_once(part.text).map(<[_; 2]>::from);
    let result = found.map_or("".into(), |sides| whole.map(|_| sides[side].to_owned()));
    (part.tag.is_none() || part.tag == whole.tag).then_some(result)
}

/// The same for a stored string, and a part without a tag.
fn side_of_term<'a>(term: TermRef<'a>, part: &str, side: usize) -> Option<TermRef<'a>> {
    let (TermRef::String(text) | TermRef::Tagged { text, .. }) = term else { return None };
    // Preparing a search for a string takes longer than searching a short text for a character.
    let sides =
        part.parse::<char>().map_or_else(|_| text.split_once(part), |one| text.split_once(one));
    Some(match (sides.map(|sides| <[_; 2]>::from(sides)[side]), term) {
        (Some(text), TermRef::Tagged { tag, .. }) => TermRef::Tagged { text, tag },
        (text, _) => TermRef::String(text.unwrap_or_default()),
    })
}

//! SPARQL's `REPLACE`.

use triskel_engine::Result;
use triskel_engine::kernel::{Context, sizes};
use triskel_engine::values::Text;
use triskel_ir::{Rules, Value};

use super::compiled::compiled;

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
pub(super) fn replace(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    let text = |value| Text::of(value, Rules::Rdf);
    let (whole, pattern, replacement, flags) = match args {
        [a, Value::String(b), Value::String(c)] => (text(a), b, c, ""),
        [a, Value::String(b), Value::String(c), Value::String(d)] => (text(a), b, c, d.as_str()),
        _ => return Ok(None),
    };
    let regex = compiled(Rules::Rdf, pattern, flags, cx)?.filter(|regex| !regex.matches_nothing());
    let (budget, deadline) = (&cx.budget, &cx.deadline);
    let Some((whole, regex)) = whole.zip(regex) else { return Ok(None) };
    budget.admit(replacement.matches('$').count() * 2 * size_of::<Piece>())?;
    let pieces = match flags.contains('q') {
        true => Some(vec![Piece::Text(replacement.clone())]),
        false => pieces(replacement, regex.groups()),
    };
    let Some(pieces) = pieces else { return Ok(None) };
    let (mut out, mut done) = (String::new(), 0);
    regex.each_match(whole.text, deadline, |found| {
        let Some(all) = found.get_match() else { return Ok(()) };
        out.push_str(&whole.text[done..all.start()]);
        done = all.end();
        if pieces.len() > 64 {
            deadline.check()?;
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

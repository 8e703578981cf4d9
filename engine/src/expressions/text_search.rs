//! Testing stored text against a constant where it lies, without making a value of it.
//!
//! The text may first pass through some *views*, as in `CONTAINS(LCASE(STR(?x)), "a")` or
//! `LANG(?x) = "en"`. This is only a quicker way for the usual terms. Whatever it declines goes
//! through the functions themselves, and a test holds the two ways to the same results.

use std::ops::Range;
use std::sync::Arc;

use memchr::memmem::Finder;
use triskel_ir::{Comparison, Function, Rules, TermRef, Value, Var};
use triskel_storage::{Class, Id, TermBatch, TermReader, inline};

use super::{Code, Datum, compare_data, functions};
use crate::error::{Error, Result};
use crate::runtime::{Batch, Charge, Context, Watch};
use crate::values::{Regex, holds, is_in_language_range, sizes, without_direction};

/// What is asked of a text.
enum Test {
    Start(String),
    End(String),
    Part(Box<Finder<'static>>),
    Pattern { regex: Arc<Regex>, _charge: Charge },
    Language(String),
    Compare(Comparison, String),
    Length(Comparison, i64),
}

/// A call whose first operand is some views of a subject, and whose others are constants.
pub(crate) struct TextSearch {
    subject: Code,
    /// Functions of one argument, the innermost first.
    views: Vec<Function>,
    function: Function,
    constants: Vec<Code>,
    test: Test,
}

fn is_view(function: Function) -> bool {
    matches!(function, Function::Str | Function::Lang | Function::Lower(_) | Function::Upper(_))
}

impl Test {
    /// The test that a call makes of its first operand, if it is one that cannot fail.
    fn of(function: Function, operands: &[Code], cx: &mut Context) -> Result<Option<Self>> {
        let first = match operands {
            [Code::Call(first, inner), ..] if inner.len() == 1 => Some(*first),
            _ => None,
        };
        if let (Function::Compare(op, _), Some(Function::Size(_))) = (function, first)
            && let [_, Code::Const(_, Value::Integer(length))] = operands
        {
            return Ok(Some(Self::Length(op, *length)));
        }
        let constants = operands.iter().skip(1).map(|operand| match operand {
            Code::Const(_, Value::String(text)) => Some(text.as_str()),
            _ => None,
        });
        let Some(constants) = constants.collect::<Option<Vec<_>>>() else { return Ok(None) };
        Ok(Some(match (function, &constants[..]) {
            (Function::StartsWith(_), [part]) => Self::Start((*part).to_owned()),
            (Function::EndsWith(_), [part]) => Self::End((*part).to_owned()),
            (Function::Contains(_), [part]) => Self::Part(Box::new(Finder::new(part).into_owned())),
            (Function::LangMatches, [range]) => Self::Language((*range).to_owned()),
            // Without a view, ids may decide.
            (Function::Compare(op, _), [other]) if first.is_some_and(is_view) => {
                Self::Compare(op, (*other).to_owned())
            }
            (Function::Regex(rules), [pattern, flags @ ..]) if flags.len() < 2 => {
                let flags = flags.first().unwrap_or(&"");
                let regex = match cx.caller.regex(rules, pattern, flags, &cx.watch) {
                    Ok(Some(regex)) => regex,
                    Ok(None) | Err(Error::Classified(..)) => return Ok(None),
                    Err(error) => return Err(error),
                };
                let mut charge = cx.budget.charge();
                charge.add(regex.memory())?;
                Self::Pattern { regex, _charge: charge }
            }
            _ => return Ok(None),
        }))
    }

    /// The result for a text, unless its having a tag matters.
    #[inline]
    fn of_text(&self, text: &str, is_tagged: bool, watch: &Watch) -> Result<Option<bool>> {
        Ok(Some(match self {
            Self::Start(part) => text.starts_with(part),
            Self::End(part) => text.ends_with(part),
            Self::Part(finder) => finder.find(text.as_bytes()).is_some(),
            Self::Pattern { regex, .. } => regex.is_match(text, watch)?,
            Self::Length(op, length) => holds(*op, (text.chars().count() as i64).cmp(length)),
            _ if is_tagged => return Ok(None),
            Self::Language(range) => is_in_language_range(text, range),
            Self::Compare(op, other) => holds(*op, text.cmp(other)),
        }))
    }
}

/// Looks for a part in many keys at once, since one key is too short for the finder's vectors.
struct Sieve<'a> {
    part: &'a Finder<'static>,
    text: &'a str,
    /// Where the last search found it, or else a place past the end.
    found: Option<usize>,
}

impl Sieve<'_> {
    /// Whether the part cannot be in a key. No key may lie before the last one.
    #[inline]
    fn rules_out(&mut self, key: Range<usize>) -> bool {
        let found = self.found.filter(|found| *found >= key.start).unwrap_or_else(|| {
            let found = self.part.find(&self.text.as_bytes()[key.start..]);
            found.map_or(usize::MAX, |at| key.start + at)
        });
        self.found = Some(found);
        found > key.end
    }
}

impl TextSearch {
    /// The search that a call makes, or else its operands.
    pub(super) fn of(
        function: Function,
        mut operands: Vec<Code>,
        cx: &mut Context,
    ) -> Result<Result<Self, Vec<Code>>> {
        let Some(test) = Test::of(function, &operands, cx)? else { return Ok(Err(operands)) };
        let (mut subject, mut views) = (operands.remove(0), Vec::new());
        while let Code::Call(view, inner) = &mut subject
            && inner.len() == 1
            && (is_view(*view) || (views.is_empty() && matches!(test, Test::Length(..))))
        {
            views.insert(0, *view);
            subject = inner.remove(0);
        }
        Ok(Ok(Self { subject, views, function, constants: operands, test }))
    }

    /// The result for a stored term, unless that is left to the functions.
    #[inline]
    fn of_term(&self, term: TermRef<'_>, room: &mut String, watch: &Watch) -> Result<Option<bool>> {
        let (mut text, mut tag) = match (term, self.views.first()) {
            (TermRef::String(text), _) => (text, None),
            (TermRef::Tagged { text, tag }, _) => (text, Some(tag)),
            (TermRef::Iri(text) | TermRef::Typed { lexical: text, .. }, Some(Function::Str)) => {
                (text, None)
            }
            _ => return Ok(None),
        };
        watch.check_for_text(text)?;
        let mut room = Some(room);
        for view in &self.views {
            match view {
                Function::Str => tag = None,
                Function::Lang => text = without_direction(tag.take().unwrap_or("")),
                Function::Lower(rules) | Function::Upper(rules) => {
                    // A long result must be admitted to the query's memory.
                    let Some(room) = room.take().filter(|_| text.len() <= sizes::SMALL / 4) else {
                        return Ok(None);
                    };
                    change_case(text, matches!(view, Function::Lower(_)), room);
                    (text, tag) = (room, tag.filter(|_| *rules != Rules::PropertyGraph));
                }
                _ => {}
            }
        }
        self.test.of_text(text, tag.is_some(), watch)
    }

    /// The result for one row.
    pub(super) fn evaluate(
        &self,
        batch: &Batch,
        row: usize,
        cx: &mut Context,
    ) -> Result<Datum<'_>> {
        let mut datum = self.subject.eval(batch, row, cx)?;
        if let Some(id) = datum.known_id()
            && let Some(term) = cx.terms.stored.term(id)?
            && let Some(truth) = self.of_term(term, &mut String::new(), &cx.watch)?
        {
            return Ok(Datum::truth(Some(truth)));
        }
        for view in &self.views {
            datum = functions::call(*view, vec![datum], cx)?;
        }
        let mut args = vec![datum];
        for constant in &self.constants {
            args.push(constant.eval(batch, row, cx)?);
        }
        match (self.function, <[_; 2]>::try_from(args)) {
            (Function::Compare(op, rules), Ok([a, b])) => {
                compare_data(op, rules, a, b, cx).map(Datum::truth)
            }
            (function, args) => {
                functions::call(function, args.map_or_else(|all| all, Vec::from), cx)
            }
        }
    }

    /// The variable whose text is tested, if the subject is one.
    pub(super) fn variable(&self) -> Option<Var> {
        if let Code::Var(var) = self.subject { Some(var) } else { None }
    }

    /// Appends the results for that variable in some rows. `other` gives any that is not found quickly.
    pub(super) fn evaluate_all(
        &self,
        var: Var,
        (batch, rows): (&Batch, &[u32]),
        results: &mut Vec<Id>,
        cx: &mut Context,
        other: impl Fn(usize, &mut Context) -> Result<Id>,
    ) -> Result<()> {
        let column = batch.column(var);
        let ids = rows.iter().map(|row| column.get(*row as usize).copied().unwrap_or_default());
        let (ids, mut terms, mut room) = (Vec::from_iter(ids), TermBatch::default(), String::new());
        let part = match (&self.test, &self.views[..]) {
            (Test::Part(finder), [] | [Function::Str]) => Some(&**finder),
            _ => None,
        };
        for (number, rows) in rows.chunks(TermReader::PREFETCHED).enumerate() {
            let ids = &ids[number * TermReader::PREFETCHED..];
            cx.watch.check()?;
            cx.terms.stored.read_batch(ids, &mut terms);
            let mut sieve = part.map(|part| Sieve { part, text: terms.text(), found: None });
            for (at, (row, id)) in rows.iter().zip(ids).enumerate() {
                let is_text = matches!(id.class(), Class::String | Class::Tagged);
                let key = sieve.as_mut().filter(|_| is_text).zip(terms.span(at, *id));
                if key.is_some_and(|(sieve, key)| sieve.rules_out(key)) {
                    results.push(inline::boolean(false));
                    continue;
                }
                let term = match terms.get(at, *id) {
                    None if is_text => cx.terms.stored.term(*id)?,
                    read => read,
                };
                let truth =
                    term.map_or(Ok(None), |term| self.of_term(term, &mut room, &cx.watch))?;
                results.push(match truth {
                    Some(truth) => inline::boolean(truth),
                    None => other(*row as usize, cx)?,
                });
            }
        }
        Ok(())
    }
}

/// Replaces `out` with a text in lower or in upper case.
#[inline]
fn change_case(text: &str, is_lower: bool, out: &mut String) {
    if text.is_ascii() {
        text.clone_into(out);
        if is_lower { out.make_ascii_lowercase() } else { out.make_ascii_uppercase() }
    } else {
        *out = if is_lower { text.to_lowercase() } else { text.to_uppercase() };
    }
}

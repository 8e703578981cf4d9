//! Testing stored text against a constant where it lies, without making a value of it.
//!
//! The text may first pass through some *views*, as in `CONTAINS(LCASE(STR(?x)), "a")` or
//! `LANG(?x) = "en"`. Its length is found likewise. This is only a quicker way for the usual terms. Whatever it declines goes
//! through the functions themselves, and a test holds the two ways to the same results.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem::Finder;
use triskel_ir::{Comparison, Operator, TermRef, Value, Var};
use triskel_storage::{Class, Id, Tag, TermBatch, TermReader, inline};

use super::{Callable, Code};
use crate::error::Result;
use crate::runtime::catalogue::{OnText, TextTest};
use crate::runtime::{Batch, Context, Datum, Deadline, simd};
use crate::values::holds;

/// What is asked of a text.
enum Test {
    Start(String),
    End(String),
    Part(Box<Finder<'static>>),
    Compare(Comparison, String),
    Length,
    Declared(TextTest),
}

/// A call whose first operand is some views of a subject, and whose others are constants.
pub(crate) struct TextSearch {
    subject: Code,
    /// Functions of the text and of constants, the innermost first.
    views: Vec<(Callable, OnText, Vec<Code>)>,
    callable: Callable,
    constants: Vec<Code>,
    test: Test,
}

/// What a call does to the text of its first operand, if that gives another text.
fn view_of(code: &Code) -> Option<OnText> {
    let Code::Call(callable, operands) = code else { return None };
    match (callable.on_text()?, &operands[..]) {
        (view @ (OnText::Lexical | OnText::View(_) | OnText::Tag(_)), [_])
        | (view @ OnText::Part(_), [_, Code::Const(_, Value::String(_))]) => Some(view),
        _ => None,
    }
}

impl Test {
    /// The test that a call makes of its first operand, if it is one that cannot fail.
    fn of(callable: &Callable, operands: &[Code], cx: &mut Context) -> Result<Option<Self>> {
        use Callable::Operator as Op;
        let first = match operands {
            [first, ..] => view_of(first),
            [] => None,
        };
        let constants = operands.iter().skip(1).map(|operand| match operand {
            Code::Const(_, Value::String(text)) => Some(text.as_str()),
            _ => None,
        });
        let Some(constants) = constants.collect::<Option<Vec<_>>>() else { return Ok(None) };
        Ok(Some(match (callable, &constants[..]) {
            (Op(Operator::StartsWith(_)), [part]) => Self::Start((*part).to_owned()),
            (Op(Operator::EndsWith(_)), [part]) => Self::End((*part).to_owned()),
            (Op(Operator::Contains(_)), [part]) => {
                Self::Part(Box::new(Finder::new(part).into_owned()))
            }
            // Without a view, ids may decide.
            (Op(Operator::Compare(op, _)), [other]) if first.is_some() => {
                Self::Compare(*op, (*other).to_owned())
            }
            _ if let Some(OnText::Length) = callable.on_text() => Self::Length,
            _ if let Some(OnText::Test(prepare)) = callable.on_text() => {
                return Ok(prepare(&constants, cx)?.map(Self::Declared));
            }
            _ => return Ok(None),
        }))
    }

    /// The result for a term, if that is a string whose having a tag does not matter.
    #[inline]
    fn of_term(&self, term: TermRef<'_>, deadline: &Deadline) -> Result<Option<Id>> {
        let (TermRef::String(text) | TermRef::Tagged { text, .. }) = term else { return Ok(None) };
        Ok(Some(inline::boolean(match self {
            Self::Start(part) => text.starts_with(part),
            Self::End(part) => text.ends_with(part),
            Self::Part(finder) => finder.find(text.as_bytes()).is_some(),
            Self::Length if text.is_ascii() => return Ok(inline::integer(text.len() as i64)),
            Self::Length => return Ok(inline::integer(text.chars().count() as i64)),
            Self::Declared(test) => return Ok(test(term, deadline)?.map(inline::boolean)),
            Self::Compare(..) if matches!(term, TermRef::Tagged { .. }) => return Ok(None),
            Self::Compare(op, other) => holds(*op, text.cmp(other)),
        })))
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
        callable: &Callable,
        mut operands: Vec<Code>,
        cx: &mut Context,
    ) -> Result<Result<Self, Vec<Code>>> {
        let Some(test) = Test::of(callable, &operands, cx)? else { return Ok(Err(operands)) };
        let (mut subject, mut views) = (operands.remove(0), Vec::new());
        while let Some(kernel) = view_of(&subject)
            && let Code::Call(view, inner) = &mut subject
        {
            views.insert(0, (view.clone(), kernel, inner.split_off(1)));
            subject = inner.remove(0);
        }
        Ok(Ok(Self { subject, views, callable: callable.clone(), constants: operands, test }))
    }

    /// The result for a stored term, unless that is left to the functions.
    #[inline]
    fn of_term<'a>(
        &self,
        mut term: TermRef<'a>,
        room: &'a mut String,
        deadline: &Deadline,
    ) -> Result<Option<Id>> {
        use TermRef::{Iri, String, Tagged, Typed};
        let (Iri(text) | String(text) | Tagged { text, .. } | Typed { lexical: text, .. }) = term
        else {
            return Ok(None);
        };
        deadline.check_for_text(text)?;
        let mut room = Some(room);
        for (_, view, constants) in &self.views {
            term = match (view, term) {
                (
                    OnText::Lexical,
                    Iri(text) | Tagged { text, .. } | Typed { lexical: text, .. },
                ) => String(text),
                (OnText::Tag(part), Tagged { tag, .. }) => String(part(tag)),
                (OnText::Tag(_), String(_)) => String(""),
                (OnText::Tag(_), _) => return Ok(None),
                (OnText::View(view), _) => match view(term, &mut room) {
                    Some(term) => term,
                    None => return Ok(None),
                },
                (OnText::Part(part), _)
                    if let [Code::Const(_, Value::String(other))] = &constants[..] =>
                {
                    let Some(term) = part(term, other) else { return Ok(None) };
                    term
                }
                _ => term,
            };
        }
        self.test.of_term(term, deadline)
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
            && let Some(result) = self.of_term(term, &mut String::new(), &cx.deadline)?
        {
            return Ok(Datum::Id(result));
        }
        let views = self.views.iter().map(|(view, _, constants)| (view, constants));
        for (callable, constants) in views.chain([(&self.callable, &self.constants)]) {
            let mut args = vec![datum];
            for constant in constants {
                args.push(constant.eval(batch, row, cx)?);
            }
            datum = callable.call(args, cx)?;
        }
        Ok(datum)
    }

    /// The variable whose text is tested, if the subject is one.
    pub(super) fn variable(&self) -> Option<Var> {
        if let Code::Var(var) = self.subject { Some(var) } else { None }
    }

    /// Whether a tagged string's tag alone decides it.
    pub(super) fn is_of_tag(&self) -> bool {
        matches!(self.views.first(), Some((_, OnText::Tag(_), _)))
    }

    /// The result for the strings with a tag, or null.
    #[cold]
    fn of_tag(&self, tag: Tag, room: &mut String, deadline: &Deadline) -> Result<Id> {
        let Some(tag) = tag.text() else { return Ok(Id::NULL) };
        let term = TermRef::Tagged { text: "", tag: &tag };
        Ok(self.of_term(term, room, deadline)?.unwrap_or_default())
    }

    /// Appends the result for each id whose tag is in a column, and null for any other.
    fn evaluate_tags(&self, ids: &[Id], results: &mut Vec<Id>, cx: &mut Context) -> Result<()> {
        let (mut known, mut room) = ([(Tag::UNKNOWN, Id::NULL); 256], String::new());
        let (tags, first) = (cx.terms.stored.tags(ids)?, results.len());
        results.resize(first + ids.len(), Id::NULL);
        for (tag, result) in tags.into_iter().zip(&mut results[first..]) {
            let slot = &mut known[usize::from(tag.slot())];
            if slot.0 != tag {
                *slot = (tag, self.of_tag(tag, &mut room, &cx.deadline)?);
            }
            *result = slot.1;
        }
        Ok(())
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
        let id = |row: &u32| column.get(*row as usize).copied().unwrap_or_default();
        // The rows ascend, so as many as there are in the column are all of it.
        let ids =
            if rows.len() == column.len() { column.into() } else { rows.iter().map(id).collect() };
        let (ids, first): (Cow<'_, [Id]>, _) = (ids, results.len());
        if !self.is_of_tag() {
            return self.evaluate_texts((&ids, rows), results, cx, other);
        }
        self.evaluate_tags(&ids, results, cx)?;
        if simd::all(&results[first..], |result| !result.is_null()) {
            return Ok(());
        }
        let open = Vec::from_iter((0..ids.len()).filter(|at| results[first + at].is_null()));
        let (ids, rows): (Vec<_>, Vec<_>) = open.iter().map(|at| (ids[*at], rows[*at])).unzip();
        let mut found = Vec::new();
        self.evaluate_texts((&ids, &rows), &mut found, cx, other)?;
        open.into_iter().zip(found).for_each(|(at, result)| results[first + at] = result);
        Ok(())
    }

    fn evaluate_texts(
        &self,
        (ids, rows): (&[Id], &[u32]),
        results: &mut Vec<Id>,
        cx: &mut Context,
        other: impl Fn(usize, &mut Context) -> Result<Id>,
    ) -> Result<()> {
        let (mut terms, mut room) = (TermBatch::default(), String::new());
        let part = match (&self.test, &self.views[..]) {
            (Test::Part(finder), [] | [(_, OnText::Lexical, _)]) => Some(&**finder),
            _ => None,
        };
        for (number, rows) in rows.chunks(TermReader::PREFETCHED).enumerate() {
            let ids = &ids[number * TermReader::PREFETCHED..];
            cx.deadline.check()?;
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
                let result =
                    term.map_or(Ok(None), |term| self.of_term(term, &mut room, &cx.deadline))?;
                results.push(result.map_or_else(|| other(*row as usize, cx), Ok)?);
            }
        }
        Ok(())
    }
}

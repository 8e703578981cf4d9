//! A function's definition: its declaration and its kernels.

use triskel_ir::{Declaration, Expr, FunctionKind, Rules, Signature, TermRef, Value};
use triskel_storage::{Class, Id, inline};

use super::aggregate::States;
use super::{Accumulator, State, Vector};
use crate::error::Result;
use crate::runtime::{Context, Datum, Deadline, simd};

/// The rows of one call of a table function. Asked for up to so many, it gives a vector for each
/// output, and empty ones when it has no more.
pub type Stream = Box<dyn FnMut(usize, &mut Context) -> Result<Vec<Vector>> + Send>;

/// The elements of a list, made as they are asked for.
pub type Elements = Box<dyn Iterator<Item = Value> + Send>;

/// Makes a function's list from its arguments, element by element.
pub(crate) type Generator = fn(&[Value]) -> Result<Elements>;

/// A test of a stored string, which may leave it to the function's usual kernel.
pub type TextTest = Box<dyn Fn(TermRef<'_>, &Deadline) -> Result<Option<bool>> + Send>;

type RowKernel = dyn Fn(&[Value], &mut Context) -> Result<Option<Value>> + Send + Sync;
type BatchKernel = dyn Fn(Vec<Vector>, usize, &mut Context) -> Result<Vector> + Send + Sync;
type TableKernel = dyn Fn(Vec<Value>, &mut Context) -> Result<Option<Stream>> + Send + Sync;
type AggregateKernel = dyn Fn(Rules, &Context) -> Box<dyn Accumulator> + Send + Sync;
type Shortcut = dyn Fn(&Datum<'_>, &mut Context) -> Result<Option<Datum<'static>>> + Send + Sync;
type PairShortcut =
    dyn Fn([&Datum<'_>; 2], &mut Context) -> Result<Option<Datum<'static>>> + Send + Sync;
type IdKernel = dyn Fn(&[Id]) -> Vec<Id> + Send + Sync;

/// What a function does to stored text, so that a filter can run on the dictionary and make no values.
#[derive(Clone, Copy)]
pub enum OnText {
    /// It gives the text of any literal or IRI, without a tag.
    Lexical,
    /// It gives another string. One that it writes goes into the buffer, if that is still there.
    View(for<'a> fn(TermRef<'a>, &mut Option<&'a mut String>) -> Option<TermRef<'a>>),
    /// It gives a part of a string's language tag, or the empty text if there is none.
    Tag(fn(&str) -> &str),
    /// It gives a part of a string, which its second argument chooses.
    Part(for<'a> fn(TermRef<'a>, &str) -> Option<TermRef<'a>>),
    /// It gives the number of a string's characters.
    Length,
    /// It tests its first argument, and can prepare that if the others are constant strings.
    Test(fn(&[&str], &mut Context) -> Result<Option<TextTest>>),
}

/// What decides a test of a stored term, so that ranges of ids can take its place.
#[derive(Clone, Copy)]
pub enum Decider {
    /// The class of its one argument, unless that is an edge, a list or a triple term.
    Class(fn(Class) -> bool),
    /// How the string that is its first argument starts, if its others are constant strings.
    Prefixes(fn(&[&str]) -> Option<Prefixes>),
}

/// The texts with one of which a string must start to pass a test.
pub struct Prefixes {
    pub texts: Vec<String>,
    /// Whether every such string passes.
    pub are_enough: bool,
}

impl Decider {
    /// The classes that say what kind of term an id is. An edge may stand for a reifier of either kind.
    pub(crate) const CLASSES: [Class; 12] = {
        use Class::*;
        [
            Iri,
            Anonymous,
            String,
            Tagged,
            Typed,
            Boolean,
            Integer,
            Decimal,
            Date,
            DateTime,
            LocalDateTime,
            Double,
        ]
    };
}

pub(crate) enum Kernel {
    /// The front end replaces the call.
    None,
    Row(Box<RowKernel>),
    Batch(Box<BatchKernel>),
    Aggregate(Box<AggregateKernel>),
    Table(Box<TableKernel>),
}

/// What reaches a scalar function's kernel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Passing {
    /// No null, since that makes the result null, and one value of a key at a time.
    Values,
    /// The same with nulls.
    Nulls,
    /// Whatever the arguments are.
    Raw,
}

/// A function, as the catalogue holds it.
///
/// Under Cypher's rules a kernel gets each literal as its property value. A kernel gives `None`
/// for arguments whose types do not fit. That fails the query under those rules, and is null otherwise.
pub struct Definition {
    /// What the front ends and the optimiser know of it.
    pub declaration: Declaration,
    pub(crate) kernel: Kernel,
    pub(crate) passing: Passing,
    /// Whether it holds of a key with several values if it holds of one of them.
    pub(crate) is_test: bool,
    pub(crate) shortcut: Option<Box<Shortcut>>,
    pub(crate) pair_shortcut: Option<Box<PairShortcut>>,
    /// The result for each id of a column, or null where it has none.
    pub(crate) on_ids: Option<Box<IdKernel>>,
    pub(crate) on_text: Option<OnText>,
    pub(crate) decider: Option<Decider>,
    pub(crate) elements: Option<Generator>,
}

impl Definition {
    fn new(signature: Signature, kind: FunctionKind, kernel: Kernel) -> Self {
        Self {
            declaration: Declaration::new(signature, kind),
            kernel,
            passing: Passing::Values,
            is_test: false,
            shortcut: None,
            pair_shortcut: None,
            on_ids: None,
            on_text: None,
            decider: None,
            elements: None,
        }
    }

    /// A scalar function with a kernel over so many rows. It gets a vector of each input's type,
    /// without the rows that have a null.
    pub fn batch(
        signature: Signature,
        kernel: impl Fn(Vec<Vector>, usize, &mut Context) -> Result<Vector> + Send + Sync + 'static,
    ) -> Self {
        Self::new(signature, FunctionKind::Scalar, Kernel::Batch(Box::new(kernel)))
    }

    /// A scalar function with a kernel over one row.
    pub fn scalar(
        signature: Signature,
        kernel: impl Fn(&[Value], &mut Context) -> Result<Option<Value>> + Send + Sync + 'static,
    ) -> Self {
        Self::new(signature, FunctionKind::Scalar, Kernel::Row(Box::new(kernel)))
    }

    /// A name for another expression of the arguments.
    pub fn expansion(signature: Signature, expand: fn(Vec<Expr>) -> Expr) -> Self {
        Self::new(signature, FunctionKind::Macro(expand), Kernel::None)
    }

    /// A name for the engine's own count.
    pub fn count(signature: Signature) -> Self {
        Self::new(signature, FunctionKind::Count, Kernel::None)
    }

    /// An aggregate, given the state of a new group under the calling language's rules.
    pub fn aggregate<S: State>(
        signature: Signature,
        start: impl Fn(Rules, &Context) -> S + Send + Sync + 'static,
    ) -> Self {
        let kernel = move |rules, cx: &Context| Box::new(States(start(rules, cx), Vec::new())) as _;
        Self::new(signature, FunctionKind::Aggregate, Kernel::Aggregate(Box::new(kernel)))
    }

    /// A table function. Its arguments may be null.
    pub fn table(
        signature: Signature,
        open: impl Fn(Vec<Value>, &mut Context) -> Result<Option<Stream>> + Send + Sync + 'static,
    ) -> Self {
        Self::new(signature, FunctionKind::Table, Kernel::Table(Box::new(open)))
    }

    /// The same with a change to its declaration.
    pub fn with(mut self, change: impl FnOnce(&mut Declaration)) -> Self {
        change(&mut self.declaration);
        self
    }

    /// The same, with nulls given to its kernel.
    pub fn taking_null(self) -> Self {
        Self { passing: Passing::Nulls, ..self }
    }

    /// The same, with nulls, terms and a key's several values given to its kernel as they are.
    pub fn taking_anything(self) -> Self {
        Self { passing: Passing::Raw, ..self }
    }

    /// The same as a test, which holds of a key with several values if it holds of one of them.
    pub fn test(self) -> Self {
        Self { is_test: true, ..self }
    }

    /// The same with a quicker kernel for a call with one argument, which sees that as an id or in
    /// place. It gives `None` to leave the call to the usual one.
    pub fn shortcut(
        self,
        kernel: impl Fn(&Datum<'_>, &mut Context) -> Result<Option<Datum<'static>>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self { shortcut: Some(Box::new(kernel)), ..self }
    }

    /// The same for a call with two arguments.
    pub fn pair_shortcut(
        self,
        kernel: impl Fn([&Datum<'_>; 2], &mut Context) -> Result<Option<Datum<'static>>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self { pair_shortcut: Some(Box::new(kernel)), ..self }
    }

    /// The same with a quicker kernel for one argument whose id tells the result, which then runs on
    /// whole columns. It gives `None` to leave the call to the usual one.
    pub fn on_ids(self, kernel: impl Fn(Id) -> Option<Id> + Copy + Send + Sync + 'static) -> Self {
        let on_ids = move |ids: &[Id]| simd::map(ids, |id| kernel(id).unwrap_or_default());
        Self { on_ids: Some(Box::new(on_ids)), ..self }
            .shortcut(move |arg, _| Ok(arg.known_id().and_then(kernel).map(Datum::Id)))
    }

    /// The same as a test that something simpler decides.
    pub fn decided_by(self, decider: Decider) -> Self {
        let definition = Self { decider: Some(decider), ..self };
        let Decider::Class(holds) = decider else { return definition };
        definition.on_ids(move |id| {
            Decider::CLASSES.contains(&id.class()).then(|| inline::boolean(holds(id.class())))
        })
    }

    /// The same with a quicker kernel for stored text.
    pub fn on_text(self, kernel: OnText) -> Self {
        Self { on_text: Some(kernel), ..self }
    }

    /// The same with a kernel that lets UNWIND read its list without making it.
    pub fn lazily(self, elements: fn(&[Value]) -> Result<Elements>) -> Self {
        Self { elements: Some(elements), ..self }.with(|declared| declared.is_foldable = false)
    }
}

/// The stream of a table function that makes one row at a time.
pub fn rows(
    mut next: impl FnMut(&mut Context) -> Result<Option<Vec<Value>>> + Send + 'static,
) -> Stream {
    let mut is_done = false;
    Box::new(move |room, cx| {
        let (mut columns, mut count, mut bytes) = (Vec::<Vec<Value>>::new(), 0, 0);
        // Rows without values are all read at once, since no batch could show that there are more.
        while !is_done && (columns.is_empty() || (count < room && bytes < 1 << 20)) {
            cx.deadline.tick()?;
            let row = next(cx)?;
            is_done = row.is_none();
            columns.resize_with(row.as_ref().map_or(columns.len(), Vec::len), Vec::new);
            for (column, value) in columns.iter_mut().zip(row.into_iter().flatten()) {
                bytes += triskel_ir::size_of_value(column.push_mut(value));
            }
            count += 1;
        }
        cx.budget.admit(bytes)?;
        Ok(columns.into_iter().map(Vector::Values).collect())
    })
}

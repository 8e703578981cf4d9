//! The functions that compare two vectors.

use triskel_engine::kernel::{Charge, Context, Datum};
use triskel_engine::{Definition, Result};
use triskel_ir::{Similarity, Value};
use triskel_storage::search::{StoredVectors, Vector, VectorRef};
use triskel_storage::{Class, Id};

use super::vectors::vector;
use crate::{meaningless, scalar};

pub(super) fn functions() -> Vec<Definition> {
    let function = |text, description, similarity| {
        scalar(text, description, move |args, _| {
            compare(args, similarity).map(Some).map_err(meaningless)
        })
        .pair_shortcut(move |args, cx| compare_quickly(args, similarity, cx))
    };
    vec![
        function(
            "vector.similarity.cosine(a: ANY, b: ANY) -> FLOAT",
            "How alike two vectors are by their angle, from 0 to 1.",
            Similarity::Cosine,
        ),
        function(
            "vector.similarity.euclidean(a: ANY, b: ANY) -> FLOAT",
            "How alike two vectors are by their distance d: 1 / (1 + d²).",
            Similarity::Euclidean,
        ),
    ]
}

fn compare(args: &[Value], similarity: Similarity) -> Result<Value, String> {
    let [a, b] = [(0, "first"), (1, "second")].map(|(at, which)| {
        let vector = vector(&args[at]).and_then(|it| it.fault(similarity).map_or(Ok(it), Err));
        vector.map_err(|why| format!("the {which} vector cannot be compared: {why}"))
    });
    let (a, b) = (a?, b?);
    match [&a, &b].map(|vector| vector.numbers().len()) {
        [a, b] if a != b => Err(format!("one vector has {a} dimensions, and the other {b}")),
        _ => Ok(Value::Float(a.as_ref().similarity(b.as_ref(), similarity).into())),
    }
}

/// What a thread knows of one argument from the calls before.
#[derive(Default)]
struct Operand {
    /// The id that it had last, and how often that has changed.
    id: Id,
    changes: u64,
    /// The last list that was not stored, and its id if it had one.
    computed: (Id, Vector),
    stored: StoredVectors,
}

impl Operand {
    #[inline]
    fn read(
        &mut self,
        arg: &Datum<'_>,
        remembers: bool,
        cx: &mut Context,
    ) -> Result<Option<VectorRef<'_>>> {
        let (id, (known, vector)) = (arg.known_id().unwrap_or_default(), &mut self.computed);
        self.changes += u64::from(std::mem::replace(&mut self.id, id) != id || id.is_null());
        if id.is_null() || id != *known {
            match arg.peek(cx) {
                Some(Value::List(items)) => {
                    let is_vector = vector.set(items);
                    *known = if is_vector { id } else { Id::NULL };
                    return Ok(is_vector.then(|| vector.as_ref()));
                }
                None if id.class() == Class::List => {
                    let sources = (&cx.query.snapshot, &mut cx.terms.stored);
                    return Ok(self.stored.get(id, sources, remembers)?);
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(vector.as_ref()))
    }
}

type Operands = Option<Box<([Operand; 2], Charge)>>;

/// The usual case, without copies of the lists.
fn compare_quickly(
    [a, b]: [&Datum<'_>; 2],
    similarity: Similarity,
    cx: &mut Context,
) -> Result<Option<Datum<'static>>> {
    let operands = cx.caches.get(|_| Operands::None).take();
    let mut operands =
        operands.unwrap_or_else(|| Box::new((Default::default(), cx.budget.charge())));
    let ([first, second], charge) = &mut *operands;
    // While one side stays the same, no list of the other is likely to come again.
    let memory = first.stored.memory() + second.stored.memory();
    let remembers = first.changes.min(second.changes) > 1 && cx.budget.can_spare(memory);
    let vectors = first.read(a, remembers, cx)?.zip(second.read(b, remembers, cx)?);
    let score = vectors
        .filter(|(a, b)| a.dimensions() == b.dimensions() && a.is_ordinary() && b.is_ordinary())
        .map(|(a, b)| Datum::Value(Value::Float(a.similarity(b, similarity).into())));
    if charge.bytes() != memory {
        charge.set(memory)?;
    }
    *cx.caches.get(|_| Operands::None) = Some(operands);
    cx.deadline.tick_by(4).map(|()| score)
}

//! The nodes or relationships that a search is restricted to.
//!
//! A list of nodes holds each one's name. So the aggregate gives a text instead, which has the gaps between their
//! ids: five bits in each character, and a sixth that says whether the gap goes on.

use triskel_engine::kernel::{Arguments, Charge, Context, Datum, State};
use triskel_engine::{Definition, Result};
use triskel_ir::Value;
use triskel_storage::Id;

use super::refusal;
use crate::signature;

const START: &str = "candidates:";
/// The character for no bits.
const ZERO: u8 = b'0';

#[derive(Clone, Default)]
struct Candidates(Vec<Id>);

pub(super) fn aggregate() -> Definition {
    let signature = signature(
        "db.index.candidates(object: ANY) -> STRING",
        "The nodes or relationships as one short value, for a search's option `among`.",
    );
    Definition::aggregate(signature, |_, _| Candidates::default())
        .with(|declared| declared.ignores_repeats = true)
}

fn in_order(mut objects: Vec<Id>) -> Vec<Id> {
    objects.sort_unstable();
    objects.dedup();
    objects
}

impl State for Candidates {
    fn add(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()> {
        let object = cx.terms.current(row.get(0))?;
        if object.is_node() || object.is_edge() {
            self.0.push(object);
            return charge.add(2 * size_of::<Id>());
        }
        match cx.terms.value(object)? {
            Value::Null | Value::Iri(_) | Value::Anonymous(_) => Ok(()),
            _ => Err(refusal("db.index.candidates() takes nodes or relationships")),
        }
    }

    fn finish(self, _: &mut Context) -> Result<Datum<'static>> {
        let (mut text, mut last) = (String::from(START), 0);
        for object in in_order(self.0) {
            let mut gap = object.bits() - std::mem::replace(&mut last, object.bits());
            while gap > 0 {
                text.push(char::from(ZERO + (gap % 32) as u8 + if gap >= 32 { 32 } else { 0 }));
                gap /= 32;
            }
        }
        Ok(Datum::Value(text.into()))
    }
}

/// The objects in such a text or in a list, in order.
pub(super) fn objects(among: &Value, cx: &mut Context) -> Result<Vec<Id>> {
    let wrong = || {
        refusal(
            "`among` must be what db.index.candidates() gives, or a list of nodes or relationships",
        )
    };
    let mut objects = Vec::new();
    if let Value::List(items) = among {
        for item in items {
            cx.deadline.tick()?;
            match item {
                Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_) => {
                    objects.extend(cx.terms.stored.find(item)?)
                }
                Value::Null => {}
                _ => return Err(wrong()),
            }
        }
        return Ok(in_order(objects));
    }
    let (mut id, mut shift) = (0_u64, 0);
    for byte in among.as_str().and_then(|text| text.strip_prefix(START)).ok_or_else(wrong)?.bytes()
    {
        let bits =
            byte.checked_sub(ZERO).filter(|bits| *bits < 64 && shift < 64).ok_or_else(wrong)?;
        id = id.checked_add(u64::from(bits % 32) << shift).ok_or_else(wrong)?;
        shift = if bits < 32 { 0 } else { shift + 5 };
        objects.extend((shift == 0).then_some(Id::from_bits(id)));
    }
    objects.dedup();
    Ok(objects)
}

//! Finding what may equal a value: among the stored values of a key, or in a hash table.
//!
//! Equal values can have different ids. Most lie in a few ranges that the value itself tells. The rest are
//! lists, triple terms and literals such as durations, in no useful order, so those of a key are read once in a
//! statement and hashed by value.

use triskel_ir::{Comparison, Expr, Operator, Rules, Value};
use triskel_storage::{Bounds, Class, Id, IdRange, Index};

use super::{Callable, Code, candidates};
use crate::error::{Error, Result};
use crate::runtime::{Batch, Budget, Charge, Context, Map};
use crate::values::equality::{MEMBERSHIP, NESTED, Side, hash, hash_keys};
use crate::values::ranges::Matches;

/// A row with more keys than this for all of its equalities together is compared with every other.
const MOST_KEYS: usize = 4096;
/// The bytes of written values that [`Spellings`] always has room for.
const MOST_NOTED: usize = 16 << 20;

/// The ids of one key's unordered values by their hash keys. It may hold ids that the key no longer has.
struct Hashed {
    rules: Rules,
    ids: Map<u64, Vec<Id>>,
    /// Whether the key is also a type. Beside an edge, a stored list counts as its elements.
    has_edges: bool,
}

/// Those of each key that has been looked up.
pub(crate) struct Spellings {
    keys: Map<Id, Vec<Hashed>>,
    /// Its bytes when a key was last read from the store.
    read: usize,
    charge: Charge,
}

impl Spellings {
    pub fn new(budget: &Budget) -> Self {
        Self { keys: Map::default(), read: 0, charge: budget.charge() }
    }

    pub fn forget(&mut self) {
        self.keys.clear();
        self.charge.release();
    }

    /// Forgets all if writes have added much. Most of that, such as times, may be found without it.
    pub fn trim(&mut self) {
        if self.charge.bytes() > 2 * self.read + MOST_NOTED {
            self.forget();
        }
    }

    fn of(&self, key: Id, rules: Rules) -> Option<&Hashed> {
        self.keys.get(&key)?.iter().find(|hashed| hashed.rules == rules)
    }

    /// Learns that a key has a value now.
    pub fn note(&mut self, key: Id, id: Id, value: &Value) -> Result<()> {
        for hashed in self
            .keys
            .get_mut(&key)
            .filter(|_| NESTED.contains(&id.class()) || id.class() == Class::Typed)
            .into_iter()
            .flatten()
        {
            let items = if let (Value::List(items), true) = (value, hashed.has_edges) {
                &items[..]
            } else {
                &[]
            };
            let keys = |one: &Value| hash_keys(Some(hashed.rules), one.clone(), Side::Build);
            for key in items.iter().chain([value]).flat_map(keys).flatten() {
                let ids = hashed.ids.entry(key).or_default();
                if ids.last() != Some(&id) {
                    ids.push(id);
                    self.charge.add(96)?;
                }
            }
        }
        Ok(())
    }
}

/// Calls `visit` with each distinct value of a key within a range.
pub(crate) fn each_value(
    key: Id,
    range: IdRange,
    cx: &mut Context,
    mut visit: impl FnMut(Id, &mut Context) -> Result<()>,
) -> Result<()> {
    for index in Index::BY_VALUE {
        let mut floor = range.first;
        while floor <= range.last
            && let Some(id) =
                cx.graph.cursor(index).seek_within(&[key], IdRange { first: floor, ..range })?
        {
            cx.deadline.tick().and_then(|()| visit(id, cx))?;
            floor = id.successor();
        }
    }
    Ok(())
}

/// Ranges that hold every value of a key that may equal a given one.
pub(crate) fn equal_values(
    key: Id,
    rules: Rules,
    value: Value,
    cx: &mut Context,
) -> Result<Vec<IdRange>> {
    cx.deadline.tick()?;
    if cx.caches.get(Spellings::new).of(key, rules).is_none() {
        let has_edges = cx.graph.is_type(key)?;
        cx.caches.get(Spellings::new).keys.entry(key).or_default().push(Hashed {
            rules,
            ids: Map::default(),
            has_edges,
        });
        let mut unordered = Vec::from(NESTED.map(Class::range));
        for terms in cx.terms.stored.sorted(Class::Typed, key, &Bounds::unordered())? {
            cx.terms.stored.list(&terms, &mut unordered)?;
        }
        for range in unordered {
            each_value(key, range, cx, |id, cx| {
                cx.caches.get(Spellings::new).note(key, id, &cx.terms.value(id)?)
            })?;
        }
        let spellings = cx.caches.get(Spellings::new);
        spellings.read = spellings.charge.bytes();
    }
    let (terms, mut ranges) = (&mut cx.terms.stored, Vec::new());
    if let Some(Matches { ids, classes, bounds }) =
        Matches::of((Comparison::Equal, rules), &value, terms)?
    {
        let bounds = bounds.ordered();
        ranges = ids;
        classes.iter().try_for_each(|class| terms.within(*class, key, &bounds, &mut ranges))?;
    }
    if let Some(Hashed { ids, .. }) =
        cx.caches.get(Spellings::new).of(key, rules).filter(|known| !known.ids.is_empty())
    {
        let keys = hash_keys(Some(rules), value, Side::Probe).into_iter().flatten();
        ranges.extend(keys.filter_map(|key| ids.get(&key)).flatten().copied().map(IdRange::single));
    }
    ranges.retain(|range| range.first <= range.last);
    Ok(ranges)
}

/// Appends every object for which `object.key = value` may hold in the property graph view, and perhaps
/// others and repeats.
pub(crate) fn holders(key: Id, value: Value, cx: &mut Context, out: &mut Vec<Id>) -> Result<()> {
    // Several values make a list, and then the object has each of its elements.
    if let Value::List(items) = &value
        && let Some(first) =
            items.first().filter(|item| !matches!(item, Value::List(_) | Value::Multi(_)))
        && cx.graph.is_type(key)?
    {
        holders(key, first.clone(), cx, out)?;
    }
    for range in equal_values(key, MEMBERSHIP, value, cx)? {
        cx.graph.holders(key, range, out)?;
    }
    cx.budget.admit(size_of_val(&out[..]))
}

/// The equalities of a join by value: the code for each side of each, and its rules unless it asks for
/// the same term.
pub(crate) struct Equalities(Vec<([Code; 2], Option<Rules>)>);

impl Equalities {
    /// Each has the operand of the build side first.
    pub fn compile(conditions: &[Expr], cx: &mut Context) -> Result<Self> {
        let mut all = Vec::new();
        for condition in conditions {
            // A comparison is compiled as a whole, since that may respell the names on its sides.
            match (condition, Code::compile(condition, cx)?) {
                (_, Code::Compare(_, rules, sides)) => all.push((*sides, Some(rules))),
                (_, Code::Call(Callable::Operator(Operator::Compare(_, rules)), sides)) => {
                    all.extend(sides.try_into().map(|sides| (sides, Some(rules))))
                }
                (Expr::Op(Operator::SameTerm, sides), _) => {
                    all.push(([Code::compile(&sides[0], cx)?, Code::compile(&sides[1], cx)?], None))
                }
                _ => {}
            }
        }
        Ok(Self(all))
    }

    /// A row's hash keys, of which it shares one with each row of the other side that meets all of the
    /// equalities. Nothing if it must be compared with every row, as when its value is an error.
    pub fn keys(
        &self,
        side: Side,
        (batch, row): (&Batch, usize),
        cx: &mut Context,
    ) -> Result<Option<Vec<u64>>> {
        let mut keys = None::<Vec<u64>>;
        for (sides, rules) in &self.0 {
            let value = match sides[side as usize].value(batch, row, cx) {
                Err(Error::Type(_) | Error::Classified(..) | Error::Unsupported(_)) => {
                    return Ok(None);
                }
                value => value?,
            };
            let own = |value| hash_keys(*rules, value, side).into_iter().flatten();
            let own: Vec<u64> = match value {
                Value::Multi(_) if rules.is_some_and(|rules| rules != MEMBERSHIP) => {
                    return Ok(None);
                }
                Value::Multi(_) => candidates(value.clone(), cx)?
                    .into_iter()
                    .chain([value])
                    .flat_map(own)
                    .collect(),
                _ => own(value).collect(),
            };
            keys = Some(match keys {
                None => own,
                Some(keys) if keys.len() > 1 && keys.len() * own.len() > MOST_KEYS => {
                    return Ok(None);
                }
                Some(keys) => keys
                    .iter()
                    .flat_map(|before| own.iter().map(move |key| hash((before, key))))
                    .collect(),
            });
        }
        Ok(keys)
    }
}

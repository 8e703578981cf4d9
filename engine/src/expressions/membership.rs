//! `IN` over a long list that many rows share, by hashing it.

use triskel_ir::Value;
use triskel_storage::Id;

use crate::error::Result;
use crate::runtime::{Budget, Charge, Deadline, Map, Set, size_of_value, sizes};
use crate::values::{alternatives, is_among, value_key};

/// A shorter list is searched from its start.
const LEAST_HASHED: usize = 32;

/// The keys of a list's elements.
struct Hashed {
    keys: Set<Value>,
    has_lists: bool,
}

/// The long lists that have been searched, by id. One is hashed when it is searched again.
pub(crate) struct Memberships {
    lists: Map<Id, Option<Hashed>>,
    /// For a list of names, the same with each in its shortest form.
    respelled: Map<Id, Id>,
    charge: Charge,
}

impl Memberships {
    pub fn new(budget: &Budget) -> Self {
        Self { lists: Map::default(), respelled: Map::default(), charge: budget.charge() }
    }

    pub fn respelled(&self, list: Id) -> Option<Id> {
        self.respelled.get(&list).copied()
    }

    pub fn keep_respelled(&mut self, list: Id, respelled: Id) -> Result<()> {
        self.respelled.insert(list, respelled);
        self.charge.add(2 * size_of::<[Id; 2]>())
    }

    /// Whether an item is in a list, in three-valued logic.
    pub fn contains(
        &mut self,
        list: Option<Id>,
        items: &[Value],
        item: &Value,
        deadline: &Deadline,
    ) -> Result<Option<bool>> {
        let search = || {
            if items.len() >= LEAST_HASHED || items.iter().any(sizes::is_large) {
                deadline.check()?;
            }
            Ok(is_among(item, items))
        };
        deadline.check_for(item)?;
        let Some(list) = list.filter(|_| items.len() >= LEAST_HASHED) else {
            return search();
        };
        // These are not equal to all that has their key, or may equal nothing for certain.
        let key = value_key(item.clone());
        let is_odd = matches!(key, Value::Null | Value::Map(_))
            || matches!(key, Value::Float(x) if x.is_nan());
        let Some(hashed) = self.lists.get_mut(&list).filter(|_| !is_odd) else {
            self.lists.entry(list).or_default();
            return search();
        };
        if hashed.is_none() {
            self.charge.add(2 * items.iter().map(size_of_value).sum::<usize>())?;
        }
        let Hashed { keys, has_lists } = hashed.get_or_insert_with(|| {
            let keys: Set<Value> =
                items.iter().flat_map(alternatives).cloned().map(value_key).collect();
            Hashed { has_lists: keys.iter().any(|key| matches!(key, Value::List(_))), keys }
        });
        // A null in a list may leave its equality with another list open.
        if *has_lists && matches!(key, Value::List(_)) {
            return search();
        }
        Ok(if keys.contains(&key) {
            Some(true)
        } else {
            (!keys.contains(&Value::Null)).then_some(false)
        })
    }
}

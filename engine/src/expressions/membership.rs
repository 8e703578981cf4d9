//! `IN` over a long list that many rows share, by hashing it.

use triskel_ir::Value;
use triskel_storage::Id;

use crate::error::Result;
use crate::runtime::{Budget, Caches, Charge, Deadline, Map, Set, Terms, size_of_value, sizes};
use crate::values::{alternatives, is_among, value_key};

/// A shorter list is searched from its start.
const LEAST_HASHED: usize = 32;
const PAIR_BYTES: usize = 2 * size_of::<[Id; 2]>();

/// The keys of a list's elements.
struct Hashed {
    keys: Set<Value>,
    has_lists: bool,
    bytes: usize,
}

/// The long lists that have been searched, by id. One is hashed when it is searched again.
pub(crate) struct Memberships {
    lists: Map<Id, Option<Hashed>>,
    /// For a list of names, the same with each in its shortest form.
    respelled: Map<Id, Id>,
    /// The count of releases of terms when it was last used.
    releases: u64,
    charge: Charge,
}

impl Memberships {
    fn new(budget: &Budget) -> Self {
        Self {
            lists: Map::default(),
            respelled: Map::default(),
            releases: 0,
            charge: budget.charge(),
        }
    }

    /// Those of a thread, without the lists that have been released.
    pub fn of<'a>(caches: &'a mut Caches, Terms { locals, .. }: &Terms) -> &'a mut Self {
        let own = caches.get(Self::new);
        if std::mem::replace(&mut own.releases, locals.releases()) != own.releases {
            for (_, hashed) in own.lists.extract_if(|list, _| locals.is_released(*list)) {
                own.charge.give_back(hashed.map_or(0, |hashed| hashed.bytes));
            }
            let is_gone = |a: &Id, b: &mut Id| locals.is_released(*a) || locals.is_released(*b);
            own.charge.give_back(own.respelled.extract_if(is_gone).count() * PAIR_BYTES);
        }
        own
    }

    pub fn respelled(&self, list: Id) -> Option<Id> {
        self.respelled.get(&list).copied()
    }

    pub fn keep_respelled(&mut self, list: Id, respelled: Id) -> Result<()> {
        self.respelled.insert(list, respelled);
        self.charge.add(PAIR_BYTES)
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
        let bytes =
            if hashed.is_none() { 2 * items.iter().map(size_of_value).sum::<usize>() } else { 0 };
        self.charge.add(bytes)?;
        let Hashed { keys, has_lists, .. } = hashed.get_or_insert_with(|| {
            let keys: Set<Value> =
                items.iter().flat_map(alternatives).cloned().map(value_key).collect();
            Hashed { has_lists: keys.iter().any(|key| matches!(key, Value::List(_))), keys, bytes }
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

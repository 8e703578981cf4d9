//! What a frame holds: changes to rows, measures, terms and counters.
//!
//! The changes are physical. Each adds one to a row or takes one from it, so replay reads no tree,
//! and the same changes apply to any generation that holds the state that they were made on.

use crate::files::{push_varint, take_varint};
use crate::generation::{Counters, Issued};
use crate::ids::{Class, Id};
use crate::index::{Index, Row};
use crate::snapshot::State;
use crate::snapshot::overlay::Delta;

/// The first byte of a change. For a row, the index's number is added to it.
const ADD_ROW: u8 = 0x00;
const REMOVE_ROW: u8 = 0x40;
const MEASURE: u8 = 0x80;
/// Only in version 1: a term that gets the next id of its class.
const NEXT_TERM: u8 = 0x81;
const COUNTERS: u8 = 0x82;
const TERM: u8 = 0x83;

/// Encoded changes. Those of several transactions can simply be joined.
#[derive(Default)]
pub(crate) struct Changes(pub Vec<u8>);

impl Changes {
    /// The changes that lead from a state's generation to the state.
    pub fn of(state: &State) -> Self {
        let mut changes = Self::default();
        for (id, key) in state.tails.iter().flat_map(|tail| tail.iter()) {
            changes.term(*id, key);
        }
        for (index, delta) in Index::ALL.into_iter().zip(&state.deltas) {
            delta.iter().for_each(|(row, weight)| changes.row(index, row, *weight));
        }
        state.measures.iter().for_each(|(key, change)| changes.measure(key, *change));
        if state.counters != state.generation.counters {
            changes.counters(state.counters);
        }
        changes
    }

    /// An id is its top byte and then the rest as a varint.
    fn ids(&mut self, ids: &[Id]) {
        for id in ids {
            self.0.push((id.bits() >> 56) as u8);
            push_varint(&mut self.0, id.payload());
        }
    }

    pub fn row(&mut self, index: Index, row: &Row, weight: i64) {
        self.0.push(if weight > 0 { ADD_ROW } else { REMOVE_ROW } + index as u8);
        self.ids(&row[..index.arity()]);
    }

    pub fn measure(&mut self, key: &Row, change: i64) {
        self.0.push(MEASURE);
        self.ids(&key[..2]);
        push_varint(&mut self.0, (change << 1 ^ change >> 63) as u64);
    }

    pub fn term(&mut self, id: Id, key: &[u8]) {
        self.0.push(TERM);
        self.ids(&[id]);
        push_varint(&mut self.0, key.len() as u64);
        self.0.extend_from_slice(key);
    }

    pub fn counters(&mut self, counters: Counters) {
        self.0.push(COUNTERS);
        push_varint(&mut self.0, counters.anonymous);
        push_varint(&mut self.0, counters.edge);
    }
}

fn take_row(bytes: &mut &[u8], arity: usize) -> Option<Row> {
    let mut row = Row::default();
    for id in &mut row[..arity] {
        *id = Id::from_bits(u64::from(*bytes.split_off_first()?) << 56 | take_varint(bytes)?);
    }
    Some(row)
}

fn take_key<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(take_varint(bytes)?).ok()?;
    bytes.split_off(..length)
}

/// One change, read back.
pub(crate) enum Change<'a> {
    Row(Index, Row, i64),
    Measure(Row, i64),
    Term(Id, &'a [u8]),
    NextTerm(Class, &'a [u8]),
    Counters(Counters),
}

fn take_change<'a>(bytes: &mut &'a [u8]) -> Option<Change<'a>> {
    Some(match *bytes.split_off_first()? {
        kind @ ..MEASURE => {
            let index = *Index::ALL.get(usize::from(kind % REMOVE_ROW))?;
            Change::Row(
                index,
                take_row(bytes, index.arity())?,
                if kind < REMOVE_ROW { 1 } else { -1 },
            )
        }
        MEASURE => {
            let (key, change) = (take_row(bytes, 2)?, take_varint(bytes).filter(|c| *c < 1 << 40)?);
            Change::Measure(key, (change >> 1) as i64 ^ -((change & 1) as i64))
        }
        TERM => {
            let is_keyed =
                |id: &Id| id.class().section().is_some() && id.successor().class() == id.class();
            Change::Term(Some(take_row(bytes, 1)?[0]).filter(is_keyed)?, take_key(bytes)?)
        }
        NEXT_TERM => {
            let class = Class::from_byte(*bytes.split_off_first()?);
            Change::NextTerm(class.section().map(|_| class)?, take_key(bytes)?)
        }
        COUNTERS => {
            let mut counter = || take_varint(bytes).filter(|next| *next < 1 << 56);
            Change::Counters(Counters {
                anonymous: counter()?,
                edge: counter()?,
                ..Counters::default()
            })
        }
        _ => return None,
    })
}

/// What some changes to rows come to, in order.
pub(crate) fn net(mut changes: Vec<(Row, i64)>) -> Vec<(Row, i64)> {
    changes.sort_unstable_by_key(|change| change.0);
    changes.dedup_by(|next, sum| {
        let is_same = next.0 == sum.0;
        sum.1 += if is_same { next.1 } else { 0 };
        is_same
    });
    changes.retain(|sum| sum.1 != 0);
    changes
}

impl Changes {
    /// The changes from an offset on.
    pub fn since(&self, from: usize) -> impl Iterator<Item = Change<'_>> {
        let mut bytes = self.0.get(from..).unwrap_or_default();
        std::iter::from_fn(move || take_change(&mut bytes))
    }

    /// What they come to for one index.
    pub fn net_rows(&self, from: usize, index: Index) -> Vec<(Row, i64)> {
        let own = |change| match change {
            Change::Row(other, row, weight) if other == index => Some((row, weight)),
            _ => None,
        };
        net(self.since(from).filter_map(own).collect())
    }

    /// The ids in the rows that they add, with repeats.
    pub fn used_ids(&self) -> impl Iterator<Item = Id> {
        let added = |change| match change {
            Change::Row(index, row, 1) if Index::PRIMARY.contains(&index) => Some(row),
            _ => None,
        };
        self.since(0).filter_map(added).flatten()
    }
}

/// Rebuilds a state from an earlier one and the changes since.
pub(crate) struct Replay {
    state: State,
    rows: [Vec<(Row, i64)>; Index::ALL.len()],
    measures: Vec<(Row, i64)>,
}

impl Replay {
    pub fn new(state: State) -> Self {
        Self { state, rows: Default::default(), measures: Vec::new() }
    }

    /// Takes in a payload, and tells whether it is well formed.
    pub fn add(&mut self, mut payload: &[u8]) -> bool {
        while !payload.is_empty() {
            match take_change(&mut payload) {
                Some(Change::Row(index, row, weight)) => {
                    self.rows[index as usize].push((row, weight));
                    self.state.logged += 1;
                }
                Some(Change::Measure(key, change)) => self.measures.push((key, change)),
                Some(Change::Counters(counters)) => {
                    self.state.counters = self.state.counters.max(counters)
                }
                Some(Change::Term(id, key)) => self.state.add_term(id, key.into()),
                Some(Change::NextTerm(class, key)) => {
                    let id = Issued::default().take(class, &mut self.state.counters);
                    self.state.add_term(id, key.into());
                }
                None => return false,
            }
        }
        true
    }

    pub fn finish(mut self) -> State {
        let deltas = self.state.deltas.iter_mut().chain([&mut self.state.measures]);
        for (delta, changes) in deltas.zip(self.rows.into_iter().chain([self.measures]).map(net)) {
            match delta.is_empty() {
                true => *delta = Delta::from_sorted(changes.into_iter()),
                false => delta.add_sorted(&changes),
            }
        }
        self.state
    }
}

//! What a frame holds: changes to rows, measures, terms and counters.
//!
//! The changes are physical. Each adds one to a row or takes one from it, so replay reads no tree,
//! and the same changes apply to any generation that holds the state that they were made on.

use std::sync::Arc;

use crate::files::{push_varint, take_varint};
use crate::generation::Counters;
use crate::ids::{Class, Id};
use crate::index::{Index, Row};
use crate::snapshot::State;
use crate::snapshot::cursor::Delta;

/// The first byte of a change. For a row, the index's number is added to it.
const ADD_ROW: u8 = 0x00;
const REMOVE_ROW: u8 = 0x40;
const MEASURE: u8 = 0x80;
const TERM: u8 = 0x81;
const COUNTERS: u8 = 0x82;

/// Encoded changes. Those of several transactions can simply be joined.
#[derive(Default)]
pub(crate) struct Changes(pub Vec<u8>);

impl Changes {
    /// The changes that lead from a state's generation to the state.
    pub fn of(state: &State) -> Self {
        let mut changes = Self::default();
        for (id, key) in state.tails.iter().flat_map(|tail| tail.iter()) {
            changes.term(id.class(), key);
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

    /// A new term, which gets the next id of its class.
    pub fn term(&mut self, class: Class, key: &[u8]) {
        self.0.extend([TERM, class as u8]);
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

/// One change, read back.
enum Change<'a> {
    Row(Index, Row, i64),
    Measure(Row, i64),
    Term(Class, &'a [u8]),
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
            let class = Class::from_byte(*bytes.split_off_first()?);
            let length = usize::try_from(take_varint(bytes)?).ok()?;
            Change::Term(class, bytes.split_off(..length)?)
        }
        COUNTERS => {
            let mut counter = || take_varint(bytes).filter(|next| *next < 1 << 56);
            Change::Counters(Counters { anonymous: counter()?, edge: counter()? })
        }
        _ => return None,
    })
}

/// What some changes to rows come to, in order.
fn net(mut changes: Vec<(Row, i64)>) -> Vec<(Row, i64)> {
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
    /// The rows that the changes from an offset on add to an index, or with a sign of -1 remove.
    pub fn net_rows(&self, from: usize, index: Index, sign: i64) -> Vec<Row> {
        let (mut bytes, mut rows) = (self.0.get(from..).unwrap_or_default(), Vec::new());
        while let Some(change) = take_change(&mut bytes) {
            match change {
                Change::Row(other, row, weight) if other == index => rows.push((row, weight)),
                _ => {}
            }
        }
        net(rows).into_iter().filter(|sum| sum.1 * sign > 0).map(|sum| sum.0).collect()
    }
}

/// Rebuilds a state from a generation's own state and the changes since.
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
                Some(Change::Counters(counters)) => self.state.counters = counters,
                Some(Change::Term(class, key)) => {
                    if self.state.add_term(class, Arc::from(key)).is_none() {
                        return false;
                    }
                }
                None => return false,
            }
        }
        true
    }

    pub fn finish(self) -> State {
        let delta = |changes| Delta::from_sorted(net(changes).into_iter());
        State { deltas: self.rows.map(delta), measures: delta(self.measures), ..self.state }
    }
}

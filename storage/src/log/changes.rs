//! What a frame holds: changes to rows, measures, terms and counters.
//!
//! The changes are physical. Each adds one to a row or takes one from it, so replay reads no tree,
//! and the same changes apply to any generation that holds the state that they were made on.

use std::sync::Arc;

use crate::cursor::Delta;
use crate::files::{push_varint, take_varint};
use crate::generation::Counters;
use crate::ids::{Class, Id};
use crate::index::{Index, Row};
use crate::snapshot::State;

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
        while let Some(kind) = payload.split_off_first() {
            if self.add_one(*kind, &mut payload).is_none() {
                return false;
            }
        }
        true
    }

    fn add_one(&mut self, kind: u8, bytes: &mut &[u8]) -> Option<()> {
        match kind {
            ..MEASURE => {
                let index = *Index::ALL.get(usize::from(kind % REMOVE_ROW))?;
                let weight = if kind < REMOVE_ROW { 1 } else { -1 };
                self.rows[index as usize].push((take_row(bytes, index.arity())?, weight));
                self.state.logged += 1;
            }
            MEASURE => {
                let (key, change) =
                    (take_row(bytes, 2)?, take_varint(bytes).filter(|c| *c < 1 << 40)?);
                self.measures.push((key, (change >> 1) as i64 ^ -((change & 1) as i64)));
            }
            TERM => {
                let class = Class::from_byte(*bytes.split_off_first()?);
                let length = usize::try_from(take_varint(bytes)?).ok()?;
                self.state.add_term(class, Arc::from(bytes.split_off(..length)?))?;
            }
            COUNTERS => {
                self.state.counters =
                    Counters { anonymous: take_varint(bytes)?, edge: take_varint(bytes)? };
            }
            _ => return None,
        }
        Some(())
    }

    pub fn finish(self) -> State {
        let net = |mut changes: Vec<(Row, i64)>| {
            changes.sort_unstable_by_key(|change| change.0);
            let sums = changes
                .chunk_by(|a, b| a.0 == b.0)
                .map(|same| (same[0].0, same.iter().map(|c| c.1).sum()));
            Delta::from_sorted(sums.filter(|sum| sum.1 != 0))
        };
        State { deltas: self.rows.map(net), measures: net(self.measures), ..self.state }
    }
}

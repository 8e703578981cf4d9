//! One column of a node: codes of a fixed width, read in place.
//!
//! A value is `base + code * stride`, plus its row number if the column counts up with the rows.
//! Where classes mix, each class has its own *frame* (base and stride), and the code's top bits
//! choose the frame. So a name next to a date costs one more bit and not 56. A constant column, or
//! one of consecutive ids, has codes of width zero. A column with a few values that lie far apart lists
//! them, and its codes are their numbers.
//!
//! ```text
//! integers                   base   stride   codes     width
//! 1000 1010 1070 1030        1000   10       0 1 7 3   3 bits
//! 500 501 502 503            500             none      0 bits, counting up
//! 7 90000 7 7                                0 1 0 0   1 bit, and the list 7 90000
//! ```

use arrayvec::ArrayVec;

use super::FANOUT;
use crate::ids::{Class, Id};

/// The base, the stride, where the data starts, the width, and the mode.
pub(super) const DESCRIPTOR_BYTES: usize = 8 + 4 + 2 + 1 + 1;
const FRAME_BYTES: usize = 8 + 4;
/// In the mode: the column counts up with the rows. The low bits are the number of frame bits.
const COUNTS_UP: u8 = 0x80;
/// The mode of a column whose values are listed before its codes, the first one last.
const LISTED: u8 = 0x40;
const MOST_LISTED: usize = 64;
/// The widest code that one eight-byte read covers at any bit offset. Wider ones take all 64 bits.
const WIDEST_PACKED: u32 = 57;

/// Eight bytes at an offset, with zeros past the end.
#[inline(always)]
fn word_at(bytes: &[u8], offset: usize) -> u64 {
    #[cold]
    fn near_end(rest: &[u8]) -> u64 {
        rest.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte))
    }
    match bytes.get(offset..offset + 8).and_then(|word| word.first_chunk()) {
        Some(word) => u64::from_le_bytes(*word),
        None => near_end(bytes.get(offset..).unwrap_or_default()),
    }
}

/// A column's descriptor. No descriptor, however wrong, makes a read panic.
#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    base: u64,
    mask: u64,
    stride: u32,
    /// Where the codes start. The frames, if there are several, lie just before them.
    data: u16,
    width: u8,
    mode: u8,
}

impl Column {
    #[inline]
    pub fn parse(descriptor: &[u8; DESCRIPTOR_BYTES]) -> Self {
        let rest = word_at(descriptor, 8);
        let width = ((rest >> 48) as u8).min(64);
        Self {
            base: word_at(descriptor, 0),
            mask: u64::MAX.checked_shr(64 - u32::from(width)).unwrap_or(0),
            stride: rest as u32,
            data: (rest >> 32) as u16,
            width,
            mode: (rest >> 56) as u8,
        }
    }

    #[inline(always)]
    fn code(&self, bytes: &[u8], row: usize) -> u64 {
        let bit = row * usize::from(self.width);
        word_at(bytes, usize::from(self.data) + bit / 8) >> (bit % 8) & self.mask
    }

    #[inline(always)]
    pub fn get(&self, bytes: &[u8], row: usize) -> Id {
        let code = self.code(bytes, row);
        let scaled =
            |base: u64, code: u64, stride: u32| base.wrapping_add(code.wrapping_mul(stride.into()));
        Id::from_bits(match self.mode {
            0 => scaled(self.base, code, self.stride),
            COUNTS_UP => scaled(self.base, code, self.stride).wrapping_add(row as u64),
            LISTED => self.listed(bytes, code),
            mode => {
                let frame_bits = mode & 0x0F;
                let frame = (code >> (self.width.wrapping_sub(frame_bits) & 63)) as u8;
                let (base, stride) = self.frame(bytes, frame);
                scaled(base, code & self.mask >> frame_bits, stride)
            }
        })
    }

    #[inline(always)]
    fn listed(&self, bytes: &[u8], code: u64) -> u64 {
        word_at(bytes, usize::from(self.data).saturating_sub(8 * (code as usize % MOST_LISTED + 1)))
    }

    /// The first value, if each of the others is one more than the one before.
    #[inline]
    pub fn consecutive_from(&self) -> Option<Id> {
        ((self.mode, self.width) == (COUNTS_UP, 0)).then(|| Id::from_bits(self.base))
    }

    /// The base and the stride of one of several frames.
    #[inline(always)]
    fn frame(&self, bytes: &[u8], number: u8) -> (u64, u32) {
        let at = usize::from(self.data).saturating_sub((usize::from(number) + 1) * FRAME_BYTES);
        (word_at(bytes, at), word_at(bytes, at + 8) as u32)
    }

    /// The column as vector instructions take it, if it has codes and at most four frames.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn scheme(&self, bytes: &[u8]) -> Option<super::unpack::Scheme> {
        let (frames, frame_bits) = match self.mode {
            0 | COUNTS_UP => ([(self.base, self.stride); 4], 0),
            bits @ (1 | 2) => ([0, 1, 2, 3].map(|number| self.frame(bytes, number)), bits),
            _ => return None,
        };
        (self.width > frame_bits).then(|| super::unpack::Scheme {
            width: self.width.into(),
            frame_bits: frame_bits.into(),
            bases: frames.map(|frame| frame.0),
            strides: frames.map(|frame| frame.1.into()),
            rise: (self.mode == COUNTS_UP).into(),
        })
    }

    /// Appends the values of some rows.
    #[inline]
    pub fn read(&self, bytes: &[u8], rows: std::ops::Range<usize>, out: &mut Vec<Id>) {
        if self.mode != LISTED {
            return self.read_computed(bytes, rows, out);
        }
        if rows.len() < MOST_LISTED {
            return out.extend(rows.map(|row| self.get(bytes, row)));
        }
        let (start, mut list) = (out.len(), [0; MOST_LISTED]);
        (0..=self.mask).zip(&mut list).for_each(|(code, value)| *value = self.listed(bytes, code));
        Self { base: 0, stride: 1, mode: 0, ..*self }.read_computed(bytes, rows, out);
        for id in &mut out[start..] {
            *id = Id::from_bits(list[id.bits() as usize % MOST_LISTED]);
        }
    }

    #[inline]
    fn read_computed(&self, bytes: &[u8], rows: std::ops::Range<usize>, out: &mut Vec<Id>) {
        let Self { base, mask, stride, data, width, mode } = *self;
        let codes = bytes.get(usize::from(data)..).unwrap_or_default();
        #[cfg(target_arch = "x86_64")]
        let rows = super::unpack::unpack(codes, rows.clone(), || self.scheme(bytes), out)..rows.end;
        if mode & !COUNTS_UP != 0 {
            return out.extend(rows.map(|row| self.get(bytes, row)));
        }
        let (stride, rise, width) = (u64::from(stride), u64::from(mode != 0), usize::from(width));
        let value = |row: usize, code: u64| {
            Id::from_bits(
                base.wrapping_add(code.wrapping_mul(stride)).wrapping_add(row as u64 * rise),
            )
        };
        if width == 0 {
            return out.extend(rows.map(|row| value(row, 0)));
        }
        // The rows whose eight bytes lie within the node need no care for its end.
        let inner = if (rows.end * width) / 8 + 8 <= codes.len() {
            rows.end
        } else {
            (codes.len().saturating_sub(8) * 8 / width).clamp(rows.start, rows.end)
        };
        let code = |row: usize| {
            let word = codes[row * width / 8..][..8].try_into().unwrap_or_default();
            u64::from_le_bytes(word) >> (row * width % 8) & mask
        };
        if mode == 0 && stride == 1 {
            out.extend((rows.start..inner).map(|row| Id::from_bits(base.wrapping_add(code(row)))));
        } else {
            out.extend((rows.start..inner).map(|row| value(row, code(row))));
        }
        out.extend((inner..rows.end).map(|row| self.get(bytes, row)));
    }

    /// The first row in `start..end`, where the column is sorted, whose value is at least `key`.
    /// With `near`, it is looked for close to `start` first.
    #[inline(always)]
    pub fn search(&self, bytes: &[u8], start: usize, end: usize, key: Id, near: bool) -> usize {
        if self.mode != 0 || self.stride != 1 {
            if let Some(first) = self.consecutive_from() {
                return key.bits().saturating_sub(first.bits()).min(end as u64).max(start as u64)
                    as usize;
            }
            return partition(start, end, near, |row| self.get(bytes, row) < key);
        }
        match key.bits().checked_sub(self.base) {
            None | Some(0) => start,
            Some(code) if code > self.mask => end,
            Some(code) => partition(start, end, near, |row| self.code(bytes, row) < code),
        }
    }
}

/// The first row that is not `before`: by galloping if it is near, then by bisection.
#[inline(always)]
fn partition(
    mut start: usize,
    mut end: usize,
    near: bool,
    before: impl Fn(usize) -> bool,
) -> usize {
    if near {
        let mut step = 1;
        while start + step <= end {
            if !before(start + step - 1) {
                end = start + step - 1;
                break;
            }
            start += step;
            step *= 2;
        }
    }
    let mut size = end - start;
    if size == 0 {
        return start;
    }
    while size > 1 {
        let half = size / 2;
        start = std::hint::select_unpredictable(before(start + half - 1), start + half, start);
        size -= half;
    }
    start + usize::from(before(start))
}

/// A base and a stride that cover some values.
#[derive(Clone, Copy)]
struct Frame {
    base: u64,
    stride: u32,
    width: u32,
}

/// The least and the greatest of some values.
#[inline]
fn bounds(values: impl Iterator<Item = u64>) -> (u64, u64) {
    values.fold((u64::MAX, 0), |(min, max), value| (min.min(value), max.max(value)))
}

impl Frame {
    /// The frame of those of some values that lie within bounds, which two of them are.
    #[inline]
    fn fit(values: impl Iterator<Item = u64>, (min, max): (u64, u64)) -> Self {
        // Inline values often share a factor: dates at midnight, decimals with one digit.
        let mut factor = if Id::from_bits(min).class() < Class::Boolean { 1 } else { max - min };
        for value in values {
            if factor <= 1 {
                break;
            }
            if (min..=max).contains(&value) {
                factor = greatest_common_divisor(factor, value - min);
            }
        }
        let stride = u32::try_from(factor).unwrap_or(1).max(1);
        Self {
            base: min,
            stride,
            width: u64::BITS - ((max - min) / u64::from(stride)).leading_zeros(),
        }
    }

    #[inline]
    fn code(&self, value: u64) -> u64 {
        if self.stride == 1 {
            value - self.base
        } else {
            (value - self.base) / u64::from(self.stride)
        }
    }
}

fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while a != 0 {
        (a, b) = (b % a, a);
    }
    b
}

/// A frame for each class of some values in ascending order, and for each class byte which that is.
fn frames_by_class(values: &[u64]) -> (Vec<Frame>, [u8; 256]) {
    let mut classes = [(u64::MAX, 0); 256];
    for value in values {
        let (min, max) = &mut classes[(value >> 56) as usize];
        (*min, *max) = (*value.min(min), *value.max(max));
    }
    let (mut frames, mut numbers) = (Vec::new(), [0; 256]);
    for (bounds, number) in classes.into_iter().zip(&mut numbers).filter(|(b, _)| b.0 <= b.1) {
        *number = frames.len() as u8;
        frames.push(Frame::fit(values.iter().copied(), bounds));
    }
    (frames, numbers)
}

/// The distinct values and the number of each value among those, if they are few enough to list.
fn few_distinct(values: &[u64]) -> Option<(ArrayVec<u64, MOST_LISTED>, ArrayVec<u8, FANOUT>)> {
    let (mut list, mut codes, mut table) = (ArrayVec::new(), ArrayVec::new(), [u8::MAX; 256]);
    for value in values {
        let mut slot = (value.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8;
        while list.get(usize::from(table[usize::from(slot)])).is_some_and(|other| other != value) {
            slot = slot.wrapping_add(1);
        }
        let code = &mut table[usize::from(slot)];
        if *code == u8::MAX {
            *code = list.len() as u8;
            list.try_push(*value).ok()?;
        }
        codes.try_push(*code).ok()?;
    }
    Some((list, codes))
}

/// Appends a column's data to a node in the smallest form that fits, and returns its descriptor.
pub(super) fn encode(values: &[u64], node: &mut Vec<u8>) -> [u8; DESCRIPTOR_BYTES] {
    let first = values.first().copied().unwrap_or(0);
    if values.iter().fold(0, |differing, value| differing | value ^ first) == 0 {
        return pack(Frame { base: first, stride: 1, width: 0 }, 0, std::iter::empty(), node);
    }
    let plain = Frame::fit(values.iter().copied(), bounds(values.iter().copied()));
    if plain.width > 6
        && !values.is_sorted()
        && let Some((list, codes)) = few_distinct(values)
    {
        let width = list.len().next_power_of_two().trailing_zeros();
        // A list is slower to read, so it must save a good deal.
        if 2 * (64 * list.len() + width as usize * values.len())
            < plain.width as usize * values.len()
        {
            list.iter().rev().for_each(|value| node.extend(value.to_le_bytes()));
            return pack(
                Frame { base: 0, stride: 1, width },
                LISTED,
                codes.into_iter().map(u64::from),
                node,
            );
        }
    }
    if plain.width > 32 {
        let (frames, numbers) = frames_by_class(values);
        let frame_bits = frames.len().next_power_of_two().trailing_zeros();
        let offset_bits = frames.iter().map(|frame| frame.width).max().unwrap_or(0);
        if frame_bits > 0 && frame_bits + offset_bits < plain.width.min(WIDEST_PACKED) {
            for frame in frames.iter().rev() {
                node.extend(frame.base.to_le_bytes().into_iter().chain(frame.stride.to_le_bytes()));
            }
            let code = |value: &u64| {
                let frame = numbers[(value >> 56) as usize];
                u64::from(frame) << offset_bits | frames[usize::from(frame)].code(*value)
            };
            let frame = Frame { base: 0, stride: 1, width: frame_bits + offset_bits };
            return pack(frame, frame_bits as u8, values.iter().map(code), node);
        }
    }
    if values.is_sorted_by(|a, b| a < b) {
        let lowered = values.iter().zip(0..).map(|(value, row)| value - row);
        let ends = (first, values[values.len() - 1] - (values.len() as u64 - 1));
        let frame = Frame::fit(lowered.clone(), ends);
        if frame.width + 1 < plain.width {
            return pack(frame, COUNTS_UP, lowered.map(|value| frame.code(value)), node);
        }
    }
    pack(plain, 0, values.iter().map(|value| plain.code(*value)), node)
}

fn pack(
    frame: Frame,
    mode: u8,
    codes: impl Iterator<Item = u64>,
    node: &mut Vec<u8>,
) -> [u8; DESCRIPTOR_BYTES] {
    let width = if frame.width > WIDEST_PACKED { 64 } else { frame.width };
    let mut descriptor = [0; DESCRIPTOR_BYTES];
    descriptor[..8].copy_from_slice(&frame.base.to_le_bytes());
    descriptor[8..12].copy_from_slice(&frame.stride.to_le_bytes());
    descriptor[12..14].copy_from_slice(&(node.len() as u16).to_le_bytes());
    descriptor[14..].copy_from_slice(&[width as u8, mode]);
    if width > 0 {
        let (start, count) = (node.len(), codes.size_hint().0);
        node.resize(start + count * width as usize / 8 + 16, 0);
        // Each code writes the eight bytes that it starts in, so there is no branch on where it ends.
        let (bytes, mut pending, mut bit) = (&mut node[start..], 0, 0);
        for code in codes {
            pending |= code << (bit % 8);
            bytes[bit / 8..bit / 8 + 8].copy_from_slice(&pending.to_le_bytes());
            pending = pending.checked_shr((bit as u32 % 8 + width) & !7).unwrap_or(0);
            bit += width as usize;
        }
        node.truncate(start + bit.div_ceil(8));
    }
    descriptor
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values read back, and their codes have this width.
    fn check(values: impl Iterator<Item = Id>, width: u8) {
        let values: Vec<u64> = values.map(Id::bits).collect();
        let mut node = Vec::new();
        let column = Column::parse(&encode(&values, &mut node));
        let read: Vec<u64> = (0..values.len()).map(|row| column.get(&node, row).bits()).collect();
        assert_eq!((&read, column.width), (&values, width));
        for rows in [0..256, 3..200, 250..256, 255..256, 9..9] {
            let mut ids = Vec::new();
            column.read(&node, rows.clone(), &mut ids);
            assert_eq!(Vec::from_iter(ids.iter().map(|id| id.bits())), values[rows]);
        }
    }

    /// Any bytes are a column, and its rows are the same whether they are read together or one by one.
    #[test]
    fn rows_read_alike_at_every_width_start_and_mode() {
        let mut random = fastrand::Rng::with_seed(1);
        for (width, mode) in
            (0..=64).flat_map(|w| [0, 1, 2, 3, COUNTS_UP, LISTED].map(|mode| (w, mode)))
        {
            for start in 0..9 {
                let mut node = Vec::from_iter((0..random.usize(99..999)).map(|_| random.u8(..)));
                node[12..16].copy_from_slice(&[random.u8(..99), 0, width, mode]);
                let (column, mut read) =
                    (Column::parse(node.first_chunk().unwrap()), vec![Id::NULL]);
                let rows = start..random.usize(start..=256);
                column.read(&node, rows.clone(), &mut read);
                let expected = [Id::NULL].into_iter().chain(rows.map(|row| column.get(&node, row)));
                assert!(expected.eq(read), "{width} bits in mode {mode} from row {start}");
            }
        }
    }

    #[test]
    fn each_kind_of_column_takes_few_bits() {
        let name = |number| Id::new(Class::Iri, number);
        let midnight = |day: u64| Id::new(Class::DateTime, day * 86_400_000);
        check((0..256).map(|_| name(9)), 0);
        check((0..256).map(|row| Id::new(Class::Edge, 1000 + row)), 0);
        check((0..256).map(|row| name(5000 + row % 4)), 2);
        check((0..256).map(|row: u64| name((row % 7).pow(9))), 3);
        check((0..256).map(|row| midnight(row * 7 % 100)), 7);
        check((0..256).map(|row| if row % 3 == 0 { name(row) } else { midnight(row) }), 9);
        check(
            (0..256).map(|row: u64| Id::from_bits(row.pow(3).wrapping_mul(0x9E37_79B9_7F4A_7C15))),
            64,
        );
    }
}

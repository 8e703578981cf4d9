//! A visit of a breadth-first search, and sorting a level of them.

use triskel_storage::Id;

/// Fewer visits than this are sorted by comparison.
const LEAST_DEALT: usize = 768;
const DIGIT_BITS: u32 = 11;

/// An object in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Visit {
    pub state: u16,
    pub object: Id,
    /// The symbol of the step that led here, and the place in the queue that it came from.
    pub symbol: u16,
    pub parent: u32,
}

impl Visit {
    #[inline(always)]
    fn key(&self) -> u128 {
        u128::from(self.state) << 64 | u128::from(self.object.bits())
    }
}

/// Sorts by state and then by object. That is a radix sort over the bits in which any differ, if
/// there is as much memory again to spare.
pub(super) fn sort(visits: &mut [Visit], can_spare: impl Fn(usize) -> bool) {
    if visits.len() < LEAST_DEALT || !can_spare(size_of_val(visits)) {
        return visits.sort_unstable_by_key(Visit::key);
    }
    let first = visits[0].key();
    let mut differing = visits.iter().fold(0, |all, visit| all | visit.key() ^ first);
    let mut shifts = Vec::new();
    while differing != 0 {
        shifts.push(differing.trailing_zeros());
        differing &= u128::MAX << (differing.trailing_zeros() + DIGIT_BITS);
    }
    // The passes start from whichever copy makes them end in `visits`.
    let mut spare = visits.to_vec();
    let (mut from, mut to) = (&mut spare[..], visits);
    if shifts.len() % 2 == 0 {
        std::mem::swap(&mut from, &mut to);
    }
    for shift in shifts {
        let digit = |visit: &Visit| (visit.key() >> shift) as usize % (1 << DIGIT_BITS);
        let mut places = [0_u32; 1 << DIGIT_BITS];
        from.iter().for_each(|visit| places[digit(visit)] += 1);
        let mut before = 0;
        places.iter_mut().for_each(|place| before += std::mem::replace(place, before));
        for visit in from.iter() {
            let place = &mut places[digit(visit)];
            to[*place as usize] = *visit;
            *place += 1;
        }
        std::mem::swap(&mut from, &mut to);
    }
}

#[cfg(test)]
mod tests {
    use triskel_storage::Class;

    use super::*;

    #[test]
    fn a_level_is_sorted_whichever_bits_differ() {
        let mut random = fastrand::Rng::with_seed(1);
        for (bits, states, classes) in [(0, 1, 1), (9, 1, 1), (20, 1, 1), (23, 3, 1), (56, 2000, 3)]
        {
            let mut visit = |parent| {
                let class = [Class::Iri, Class::Edge, Class::Date][random.usize(..classes)];
                let object = Id::new(class, random.u64(..1 << bits));
                Visit { state: random.u16(..states), object, symbol: 0, parent }
            };
            let mut visits = Vec::from_iter((0..3000).map(&mut visit));
            let mut expected = visits.clone();
            expected.sort_by_key(|visit| (visit.state, visit.object));
            // Without memory to spare it sorts in place, which may reorder equal visits.
            let (mut in_place, asked) = (visits.clone(), std::cell::Cell::new(0));
            sort(&mut in_place, |bytes| asked.replace(bytes) > 0);
            assert_eq!(asked.get(), size_of_val(&visits[..]));
            assert!(in_place.iter().map(Visit::key).eq(expected.iter().map(Visit::key)));
            sort(&mut visits, |_| true);
            assert!(visits == expected, "{bits} bits");
        }
    }
}

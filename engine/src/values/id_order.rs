//! The order of values, as far as their ids tell it.
//!
//! Inline values keep their order in their ids, and an import numbers names and strings in sorted
//! order. Each such set of ids is a *scale*. Within one, a sort needs no values, whatever its rules.

use std::cmp::Ordering;

use triskel_ir::Rules;
use triskel_storage::{Class, Id, IdRange, Snapshot, inline};

/// Integers below this are on the scale of decimals as their millionths. No decimal is so large.
const SCALED: i64 = 1 << 40;

#[derive(Clone, Copy)]
pub struct IdOrder {
    /// The first name, string and tagged string that are not known to be numbered in order.
    unsorted: [Id; 3],
}

impl IdOrder {
    pub fn new(snapshot: &Snapshot) -> Self {
        Self::under(Rules::PropertyGraph, snapshot)
    }

    /// The same for one language. Where tags count, the strings that have one are a scale too.
    pub fn under(rules: Rules, snapshot: &Snapshot) -> Self {
        let [names, strings, tagged] =
            [Class::Iri, Class::String, Class::Tagged].map(|class| snapshot.first_unsorted(class));
        Self {
            unsorted: [
                names,
                strings,
                if rules == Rules::PropertyGraph { Id::NULL } else { tagged },
            ],
        }
    }

    /// The ids on either side of one that are all in the order of their values, if it is among such.
    pub fn around(&self, id: Id) -> Option<IdRange> {
        let (all, _) = (id.class().range(), self.place(id).filter(|_| !id.is_null())?);
        let end = self.unsorted.into_iter().find(|end| all.contains(*end));
        Some(IdRange { last: end.map_or(all.last, |end| Id::from_bits(end.bits() - 1)), ..all })
    }

    /// An id's scale and its place on that, which is the same for equal values.
    #[inline]
    pub fn place(&self, id: Id) -> Option<(Class, u64)> {
        let signed = |number: i64| (number as u64) ^ (1 << 63);
        Some(match id.class() {
            Class::Iri if id < self.unsorted[0] => (Class::Iri, id.bits()),
            Class::String if id < self.unsorted[1] => (Class::String, id.bits()),
            Class::Tagged if id < self.unsorted[2] => (Class::Tagged, id.bits()),
            Class::Integer => {
                let integer = inline::as_integer(id)?;
                let scaled = integer.clamp(-SCALED, SCALED);
                (Class::Decimal, signed(scaled * inline::DECIMAL_UNIT + (integer - scaled)))
            }
            Class::Decimal => (Class::Decimal, signed(inline::as_millionths(id)?)),
            Class::Double => (Class::Double, inline::double(inline::as_double(id)? + 0.0)?.bits()),
            class @ (Class::Null
            | Class::Anonymous
            | Class::Date
            | Class::DateTime
            | Class::LocalDateTime) => (class, id.bits()),
            _ => return None,
        })
    }

    /// The ids of a class whose values tie with that of one, as `1.0` does with `1.00` and `-0.0` with `0.0`.
    pub(crate) fn ties(id: Id) -> IdRange {
        match id.class() {
            Class::Decimal => inline::spellings_of_decimal(id),
            Class::Double if inline::as_double(id) == Some(0.0) => {
                inline::numbers_between(0.0, 0.0, 0.0)[2]
            }
            _ => IdRange::single(id),
        }
    }

    /// The order of two ids' values, if they are on one scale.
    #[inline]
    pub fn compare(&self, a: Id, b: Id) -> Option<Ordering> {
        if a == b {
            return Some(Ordering::Equal);
        }
        let (a, b) = self.place(a).zip(self.place(b))?;
        (a.0 == b.0).then(|| a.1.cmp(&b.1))
    }
}

#[cfg(test)]
mod tests {
    use triskel_ir::Value;
    use triskel_ir::vocabulary::xsd;

    use super::super::Ranked;
    use super::*;

    #[test]
    fn ids_on_one_scale_are_in_the_order_of_their_values() {
        let literals = [
            (
                xsd::INTEGER,
                "0 1 -1 2 4294967295 1099511627776 1099511627777 -1099511627777 -36028797018963968 36028797018963967",
            ),
            (xsd::DECIMAL, "0.0 1.0 1.00 0.999999 -1.000001 2.5 -2.5 4294967295.5 -4294967295.0"),
            (xsd::DOUBLE, "0.0 -0.0 1.0 -1.5 1.0E10 0.1"),
            (xsd::DATE, "2020-01-01 1969-12-31 -0044-03-15"),
            (
                xsd::DATE_TIME,
                "2020-01-01T00:00:00Z 1969-12-31T23:59:59.5Z 2020-01-01T00:00:00 0001-01-01T12:00:00",
            ),
        ];
        let mut all = Vec::new();
        for (datatype, forms) in literals {
            let inline =
                |form| Some((inline::encode(form, datatype)?, Value::typed(form, datatype)));
            all.extend(forms.split(' ').filter_map(inline));
        }
        let (order, mut decided) = (IdOrder { unsorted: [Id::NULL; 3] }, 0);
        for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            let Some(by_id) = order.compare(a.0, b.0) else { continue };
            for rules in [Rules::Rdf, Rules::DomainGraph, Rules::PropertyGraph] {
                assert_eq!(
                    by_id,
                    Ranked::new(&a.1, rules).cmp(&Ranked::new(&b.1, rules)),
                    "{a:?} {b:?}"
                );
            }
            decided += 1;
        }
        assert!(decided > 380, "{decided}");
    }
}

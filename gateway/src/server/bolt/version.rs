//! The versions of Bolt, and how values differ between them.

/// The major and the minor number.
pub type Version = (u8, u8);

const LATEST_MINOR: u8 = 4;

/// The latest version that a client's four offers allow, taking them in its order.
pub fn choose(offers: &[u8]) -> Option<Version> {
    offers.as_chunks().0.iter().find_map(|&[_, range, minor, major]| {
        (matches!(major, 4 | 5) && minor.saturating_sub(range) <= LATEST_MINOR)
            .then(|| (major, minor.min(LATEST_MINOR)))
    })
}

/// How values are written.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub has_element_ids: bool,
    /// Whether a zoned time counts its seconds in UTC, and not on its own zone's clock.
    pub counts_in_utc: bool,
}

impl Dialect {
    pub fn of((major, _): Version) -> Self {
        Self { has_element_ids: major >= 5, counts_in_utc: major >= 5 }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_first_offer_that_fits_decides_the_version() {
        for (offers, version) in [
            ([[0, 0, 1, 0xFF], [0, 8, 8, 5], [0, 2, 4, 4], [0, 0, 0, 3]], Some((5, 4))),
            ([[0, 0, 8, 5], [0, 1, 1, 5], [0; 4], [0; 4]], Some((5, 1))),
            ([[0, 2, 8, 5], [0, 3, 3, 4], [0; 4], [0; 4]], Some((4, 3))),
            ([[0, 2, 8, 5], [0, 0, 0, 3], [0; 4], [0; 4]], None),
        ] {
            assert_eq!(super::choose(offers.as_flattened()), version);
        }
    }
}

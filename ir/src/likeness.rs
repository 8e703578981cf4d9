//! Near misses: which known word a wrong one was meant to be.

/// Comparing two words takes quadratic time.
const LONGEST_COMPARED: usize = 256;
/// The most slips in a word of a query, however long it is.
const MOST_SLIPS: usize = 2;

/// How many slips of the keyboard lie between two words, if so few that one may be meant for the
/// other. Case does not count.
pub fn slips(given: &str, known: &str) -> Option<usize> {
    if given.len().max(known.len()) > LONGEST_COMPARED {
        return None;
    }
    let lengths = [given, known].map(|word| word.chars().count());
    let length = lengths[0].max(lengths[1]);
    if lengths[0].abs_diff(lengths[1]) * 3 > length {
        return None;
    }
    Some(strsim::osa_distance(&given.to_lowercase(), &known.to_lowercase()))
        .filter(|slips| slips * 3 <= length)
}

/// The known word that is most like a given one, if any is like it. Of several, it is the first.
pub fn closest<T: AsRef<str>>(given: &str, known: impl IntoIterator<Item = T>) -> Option<T> {
    let near = known.into_iter().filter_map(|word| Some((slips(given, word.as_ref())?, word)));
    near.min_by_key(|(slips, _)| *slips).map(|(_, word)| word)
}

/// The same for a word of a query. A language has many short words that are alike, so this takes
/// `power` for no slip of `lower`, and `n10` for none of `n11`.
pub fn meant<T: AsRef<str>>(given: &str, known: impl IntoIterator<Item = T>) -> Option<T> {
    closest(given, known.into_iter().filter(|word| is_slip_of(given, word.as_ref())))
}

pub(crate) fn is_slip_of(given: &str, known: &str) -> bool {
    if slips(given, known).is_none_or(|slips| slips > MOST_SLIPS) {
        return false;
    }
    let (given, known) = (given.to_lowercase(), known.to_lowercase());
    let start = |word: &str| <[char; 2]>::try_from(Vec::from_iter(word.chars().take(2))).ok();
    let starts_alike = given.chars().next() == known.chars().next()
        || start(&given).zip(start(&known)).is_some_and(|([a, b], other)| [b, a] == other)
        || (given.len() >= 4 && known.get(1..) == Some(&given));
    let stems = [&given, &known].map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()));
    starts_alike && (given == known || stems[0] != stems[1])
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_word_of_a_query_starts_as_the_one_that_was_meant() {
        for (given, meant) in [
            ("lwoer", Some("lower")),
            ("olwer", Some("lower")),
            ("ower", Some("lower")),
            ("N10", Some("n10")),
            ("power", None),
            ("n11", None),
            ("localdate", None),
        ] {
            assert_eq!(super::meant(given, ["lower", "n10", "localtime"]), meant, "{given}");
        }
    }

    #[test]
    fn a_near_miss_has_one_slip_in_three_letters_at_most() {
        for (given, meant) in [
            ("retrun", Some("RETURN")),
            ("cuont", Some("count")),
            ("st", Some("SET")),
            ("remove", None),
            ("", None),
        ] {
            assert_eq!(super::closest(given, ["RETURN", "count", "SET"]), meant, "{given}");
        }
    }
}

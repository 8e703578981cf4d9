//! Tells the names of labels and types from prose, where a file has either under the same key.

use foldhash::HashSet;

/// The prefixes of vocabularies that are often in headings and labels, as in `dc:date`.
const PREFIXES: &str = "dc dct dcterms dcat foaf og owl prov rdf rdfs schema skos";

pub(crate) fn is_prefix(word: &str) -> bool {
    PREFIXES.split(' ').any(|prefix| prefix == word)
}

/// Whether a text says which way an edge goes, as Gephi's `Type` does.
pub(crate) fn is_direction(text: &str) -> bool {
    ["directed", "undirected", "mixed", "mutual"].iter().any(|it| it.eq_ignore_ascii_case(text))
}

/// `Met at a fair`, `Old friends` and `0.5` are prose. `KNOWS`, `is part of` and `Close Friend` are names.
pub(crate) fn is_prose(text: &str) -> bool {
    let words: Vec<&str> = text.split_whitespace().take(4).collect();
    let [first, .., last] = words[..] else {
        return text.contains('.') && text.parse::<f64>().is_ok();
    };
    words.len() > 3
        || first.starts_with(char::is_uppercase) && last.starts_with(char::is_lowercase)
        || words.iter().any(|word| word.ends_with([',', '.', '!', '?', ':']))
}

pub(crate) fn distinct(cells: &[&str]) -> usize {
    HashSet::from_iter(cells).len()
}

/// Whether most cells of a column are names, or a few texts come again and again.
pub(crate) fn are_names(cells: &[&str]) -> bool {
    let prose = cells.iter().filter(|cell| cell.split(';').any(is_prose)).count();
    2 * prose < cells.len() || 10 * distinct(cells) <= cells.len()
}

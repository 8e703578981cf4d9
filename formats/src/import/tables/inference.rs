//! Scans whole tables for the types of the columns that declare none, and for their locales.
//!
//! A column stays text where a type would lose something, and a reading that is a guess is reported.

use std::hash::BuildHasher;

use foldhash::HashMap;
use rayon::prelude::*;

use super::Table;
use super::column::Column;
use super::evidence::{Evidence, Sign};
use super::header::Header;
use crate::import::values::{LOCALES, Locale, Scalar};

/// What the cells under each key show.
type Keys<'a> = HashMap<&'a str, Evidence>;

/// Shows each cell of some tables, or each element of a list, to the evidence of its key.
fn scan<'a>(group: &[&'a Table], keys: &mut Keys<'a>, see: impl Fn(&mut Evidence, &str, &Column)) {
    for table in group {
        let Header { columns, array_delimiter, .. } = &table.layout.header;
        let keyed =
            columns.iter().enumerate().filter_map(|(at, it)| Some((at, it.key.as_deref()?)));
        let mut own =
            Vec::from_iter(keyed.map(|(at, key)| (at, key, keys.remove(key).unwrap_or_default())));
        table.each_row(|row| {
            for (at, _, evidence) in &mut own {
                let is_array = columns[*at].cell_type.as_ref().is_some_and(|own| own.is_array);
                let mut see = |text: &str| see(evidence, text.trim(), &columns[*at]);
                match table.cell(row, *at) {
                    Some(cell) if is_array => cell.split(*array_delimiter).for_each(see),
                    Some(cell) => see(cell),
                    None => {}
                }
            }
        });
        keys.extend(own.into_iter().map(|(_, key, evidence)| (key, evidence)));
    }
}

/// The headers of a group of tables, with the types and the locales that all of their cells show.
pub(super) fn typed_headers(group: &[&Table]) -> Vec<Header> {
    let (mut keys, csv) = (Keys::default(), &group[0].options.csv);
    scan(group, &mut keys, |evidence, text, column| evidence.see(text, column.declared(), csv));
    if keys.values().any(Evidence::may_have_twins) {
        scan(group, &mut keys, |evidence, text, _| evidence.see_again(text));
    }
    group.iter().map(|table| typed_header(table, &keys)).collect()
}

/// A column that needs neither locale has the one that its table's other numbers, or dates, need.
/// Failing that, a point is a decimal mark unless `;` is the delimiter.
fn typed_header(table: &Table, keys: &Keys) -> Header {
    let (csv, delimiter) = (&table.options.csv, table.layout.dialect.delimiter);
    let mut header = table.layout.header.clone();
    let columns = Vec::from_iter(header.columns.iter_mut().filter_map(|column| {
        let evidence = keys.get(column.key.as_deref()?)?;
        let first = column.declared().unwrap_or_else(|| evidence.first_type(delimiter, csv));
        Some((column, evidence, first))
    }));
    // The locales that the table's dates need, and those that its numbers do.
    let needed = [false, true].map(|is_number| {
        let peers = columns.iter().filter(|(column, evidence, first)| {
            let is_sound = column.declared().is_some() || !evidence.has(Sign::Text);
            is_sound && *first != Scalar::String && first.is_number() == is_number
        });
        LOCALES.map(|locale| peers.clone().any(|peer| peer.1.has(Sign::Needs(locale))))
    });
    let mut readings = Vec::new();
    for (column, evidence, first) in columns {
        let (name, is_number) = (&column.name, first.is_number());
        let own = LOCALES.map(|locale| evidence.has(Sign::Needs(locale)));
        let [us, europe] = if own == [false; 2] { needed[usize::from(is_number)] } else { own };
        let shown = (us != europe).then_some(LOCALES[usize::from(europe)]);
        let is_usual = is_number && delimiter != b';' && !evidence.has(Sign::Comma) && !own[1];
        let usual = is_usual.then_some(Locale::Us);
        let locale =
            csv.locale(first).or(if delimiter == b',' { usual.or(shown) } else { shown.or(usual) });
        let found = column.declared().map_or_else(|| evidence.scalar(first, locale, csv), Ok);
        let scalar = found.clone().unwrap_or_default();
        let is_guess = scalar.is_number() && csv.decimal_comma.is_none() && delimiter != b';';
        let with_comma =
            evidence.example(Sign::Needs(Locale::Europe)).filter(|_| delimiter == b',');
        header.warnings.extend(match (found, with_comma, evidence.example(Sign::Ambiguous).zip(locale)) {
            (Err(cause), ..) => Some(format!(
                "the column `{name}` is text, because {cause}; a type in its heading, as in \
                 `{name}:string`, settles that, and --null names what stands for no value"
            )),
            (_, Some(cell), _) if is_guess && column.cell_type.is_none() => Some(format!(
                "`{cell}` in the column `{name}` was read as a number with a decimal comma; \
                 --decimal comma or the heading `{name}:string` settles that"
            )),
            (.., Some((cell, locale))) if is_guess && own == [false; 2] && needed[1][1] => Some(format!(
                "`{cell}` in the column `{name}` has two readings, and was read with a decimal {}; \
                 --decimal settles that",
                ["point", "comma"][locale as usize]
            )),
            _ => None,
        });
        if column.cell_type.is_none() {
            readings.push(format!("`{name}` as {}", evidence.reading(scalar, locale)));
        }
        let cell_type = column.cell_type.get_or_insert_default();
        (cell_type.scalar, cell_type.locale) = (scalar, cell_type.locale.or(locale));
    }
    header.notes.extend((!readings.is_empty()).then(|| format!("read {}", readings.join(", "))));
    header
}

/// A number for each table. The files of one table have the same, and so have tables with a node in common.
fn groups(tables: &[&mut Table]) -> Vec<usize> {
    let mut groups = Vec::new();
    for (at, table) in tables.iter().enumerate() {
        groups.push(if table.layout.is_continued { groups[at - 1] } else { at });
    }
    let of_nodes = tables.iter().enumerate().filter(|(_, it)| !it.layout.header.is_of_edges);
    let may_share = of_nodes.clone().filter(|(_, it)| !it.layout.is_continued).count() > 1
        && of_nodes.clone().any(|(_, it)| it.layout.header.lacks_types());
    let (mut owners, mut ids) = (HashMap::<u64, usize>::default(), Default::default());
    for (at, table) in of_nodes.filter(|_| may_share) {
        table.each_row(|row| {
            if table.read_ids(row, &mut ids).is_ok() && !ids[0].is_empty() {
                let owner = *owners.entry(owners.hasher().hash_one(&ids[0])).or_insert(at);
                if let (old, new) = (groups[at], groups[owner])
                    && old != new
                {
                    groups.iter_mut().filter(|group| **group == old).for_each(|group| *group = new);
                }
            }
        });
    }
    groups
}

/// Gives a type to every column that has none. A key has one type in its group of tables, so `zip`
/// is text in all of them if it has `01234` in any.
pub(crate) fn infer_types(tables: &mut [&mut Table]) {
    let mut grouped = Vec::from_iter(groups(tables).into_iter().zip(tables));
    grouped.sort_by_key(|(group, _)| *group);
    grouped.par_chunk_by_mut(|a, b| a.0 == b.0).for_each(|group| {
        if group.iter().any(|(_, table)| table.layout.header.lacks_types()) {
            let headers = typed_headers(&Vec::from_iter(group.iter().map(|(_, table)| &***table)));
            group.iter_mut().zip(headers).for_each(|((_, table), new)| table.layout.header = new);
        }
    });
}

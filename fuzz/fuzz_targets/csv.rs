//! The headers of tables, and the rows below them. The last byte chooses the options.

#![no_main]

use triskel_formats::import::{Format, Role};
use triskel_fuzz::imports::{facts, options};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choices, file)) = data.split_last() else { return };
    let (mut options, is_set) = (options(Format::Table), |bit: u8| choices >> bit & 1 == 1);
    options.roles = vec![match choices >> 6 {
        1 => Some(Role::Nodes(vec!["Label".to_owned()])),
        2 => Some(Role::Edges(Some("type".to_owned()))),
        _ => None,
    }];
    options.format = options.format.filter(|_| choices >> 6 != 3);
    options.lenient = is_set(1);
    options.tables.no_header = is_set(0);
    options.tables.integer_ids = is_set(2);
    options.tables.ignore_extra_columns = is_set(4);
    options.tables.delimiter = is_set(5).then_some(b' ');
    let _ = facts(file, &options);
});

//! The headers of tables, and the rows below them. The last two bytes choose the options.

#![no_main]

use triskel_formats::import::{Format, Role};
use triskel_fuzz::imports::{facts, options};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [file @ .., more, choices] = data else { return };
    let is_set = |bit: u8| u16::from_le_bytes([*choices, *more]) >> bit & 1 == 1;
    let mut options = options(Format::Table);
    options.roles = vec![match choices >> 6 {
        1 => Some(Role::Nodes(vec!["Label".to_owned()])),
        2 => Some(Role::Edges(Some("type".to_owned()))),
        _ => None,
    }];
    options.format = options.format.filter(|_| choices >> 6 != 3);
    options.lenient = is_set(1);
    options.csv.no_header = is_set(0);
    options.csv.integer_ids = is_set(2);
    options.csv.ignore_extra_columns = is_set(4);
    options.csv.delimiter = is_set(5).then_some(' ');
    options.create_missing_nodes = is_set(3);
    options.skip_duplicate_nodes = is_set(8);
    options.csv.keep_spaces = is_set(9);
    options.csv.quote = is_set(10).then_some(is_set(11).then_some('\''));
    if is_set(12) {
        [options.csv.source, options.csv.target] = ["3", "1"].map(|it| vec![it.to_owned()]);
    }
    let _ = facts(file, &options);
});

//! The flags of `triskel import` for CSV.

use std::path::PathBuf;

use crate::CsvOptions;

#[derive(clap::Args)]
#[command(next_help_heading = "CSV")]
pub(super) struct CsvFlags {
    /// A table of nodes, with labels for all of them; only its first file has a header
    #[arg(long, value_name = "[LABEL[:LABEL]=]FILE[,FILE…]")]
    nodes: Vec<String>,
    /// A table of relationships, with a type for those that have none
    #[arg(long, value_name = "[TYPE=]FILE[,FILE…]")]
    relationships: Vec<String>,
    /// The column with the nodes' ids, by its heading or its number; may be repeated
    #[arg(long, value_name = "COLUMN")]
    id: Vec<String>,
    /// The column with the edges' sources
    #[arg(long, value_name = "COLUMN", requires = "target")]
    source: Vec<String>,
    /// The column with the edges' targets
    #[arg(long, value_name = "COLUMN", requires = "source")]
    target: Vec<String>,
    /// The column with the nodes' labels, or none
    #[arg(long, value_name = "COLUMN")]
    label_column: Vec<String>,
    /// The column with the edges' types, or none
    #[arg(long, value_name = "COLUMN")]
    type_column: Vec<String>,
    /// What stands between cells: a character, TAB or U+001F [default: told from each file]
    #[arg(long, value_name = "C", value_parser = character)]
    delimiter: Option<char>,
    /// What encloses a cell: a character, or none [default: told from each file]
    #[arg(long, value_name = "C", value_parser = quote)]
    quote: Option<Quote>,
    /// Whether \" inside quotes is a quote [default: told from each file]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    legacy_style_quoting: Option<bool>,
    /// What stands for no value, besides \N; may be repeated
    #[arg(long = "null", value_name = "TEXT", allow_hyphen_values = true)]
    nulls: Vec<String>,
    /// What stands between labels, and the elements of a list [default: ;]
    #[arg(long, value_name = "C", value_parser = character)]
    array_delimiter: Option<char>,
    /// What ids are [default: string]
    #[arg(long, value_name = "TYPE", value_parser = ["string", "integer"], ignore_case = true)]
    id_type: Option<String>,
    /// The decimal mark, for a column that does not show it
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"], ignore_case = true)]
    decimal: Option<String>,
    /// How to read 03/04/2020, in a column that does not show it
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"], ignore_case = true)]
    date_order: Option<String>,
    /// The encoding of files without a byte-order mark [default: told from each file]
    #[arg(long, alias = "input-encoding", value_name = "NAME")]
    encoding: Option<String>,
    /// Take a first row that names neither an id nor ends for data
    #[arg(long)]
    no_header: bool,
    /// Leave out the cells that have no column in the header
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    ignore_extra_columns: Option<bool>,
    /// Take "" for no value
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    ignore_empty_strings: Option<bool>,
    /// Drop the spaces round a cell that has no quotes [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    trim_strings: Option<bool>,
    /// A cell in quotes may span lines even if those look like rows
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    multiline_fields: Option<bool>,
}

#[derive(Clone)]
struct Quote(Option<char>);

fn quote(text: &str) -> Result<Quote, String> {
    let is_none = text.is_empty() || text.eq_ignore_ascii_case("none");
    (!is_none).then(|| character(text)).transpose().map(Quote)
}

fn character(text: &str) -> Result<char, String> {
    let numbered = || char::from_u32(u32::from_str_radix(text.strip_prefix("U+")?, 16).ok()?);
    let is_tab = text == "\\t" || text.eq_ignore_ascii_case("tab");
    let one = text.parse().ok().or(is_tab.then_some('\t')).or_else(numbered);
    one.ok_or_else(|| "expected one character, TAB, or a code point such as U+001F".to_owned())
}

/// What stands before the `=`, if there is one, and the files. A file's own name may hold either mark.
fn table<'a>(flag: &'a str, exists: &dyn Fn(&str) -> bool) -> (Option<&'a str>, Vec<PathBuf>) {
    let named = flag.split_once('=').filter(|_| !exists(flag) && !flag.split(',').all(exists));
    let (name, files) = named.map_or((None, flag), |(name, files)| (Some(name), files));
    (
        name,
        if exists(files) {
            vec![files.into()]
        } else {
            files.split(',').map(PathBuf::from).collect()
        },
    )
}

/// `A:B` is two labels, and `a::B` one with a prefix.
fn labels(text: &str) -> Vec<String> {
    let labels = text.replace("::", "\0");
    labels
        .split(':')
        .filter(|label| !label.is_empty())
        .map(|label| label.replace('\0', "::"))
        .collect()
}

impl CsvFlags {
    pub fn into_options(self, exists: &dyn Fn(&str) -> bool) -> CsvOptions {
        let is = |flag: Option<String>, word| flag.map(|given| given.eq_ignore_ascii_case(word));
        let mut options = CsvOptions::default();
        let nodes = self.nodes.iter().map(|flag| table(flag, exists));
        options.nodes =
            nodes.map(|(names, files)| (labels(names.unwrap_or_default()), files)).collect();
        let relationships = self.relationships.iter().map(|flag| table(flag, exists));
        options.relationships =
            relationships.map(|(name, files)| (name.map(str::to_owned), files)).collect();
        (options.delimiter, options.array_delimiter) = (self.delimiter, self.array_delimiter);
        options.integer_ids = is(self.id_type, "integer") == Some(true);
        (options.decimal_comma, options.day_first) =
            (is(self.decimal, "comma"), is(self.date_order, "dmy"));
        options.encoding = self.encoding;
        options.no_header = self.no_header;
        options.ignore_extra_columns = self.ignore_extra_columns == Some(true);
        options.ignore_empty_strings = self.ignore_empty_strings == Some(true);
        options.keep_spaces = self.trim_strings == Some(false);
        let usual = (self.multiline_fields == Some(true)).then_some(Some('"'));
        options.quote = self.quote.map(|quote| quote.0).or(usual);
        (options.backslash_escapes, options.nulls) = (self.legacy_style_quoting, self.nulls);
        (options.id, options.source, options.target) = (self.id, self.source, self.target);
        (options.label_column, options.type_column) = (self.label_column, self.type_column);
        options
    }
}

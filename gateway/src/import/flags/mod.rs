//! The flags of `triskel import`, which are also the fields of a server's `/import`.
//!
//! Those that name a path or a URL of the importing machine are not here, so no client can give them.

mod csv;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::{Error, ImportOptions, Result};

#[derive(Args)]
#[command(group = clap::ArgGroup::new("skipping").multiple(true))]
struct Flags {
    /// ntriples, nquads, turtle, trig, rdfxml, jsonld, qm, csv, graphml, gexf, gml, nodelink, apoc, wikidata or cypher [default: told from each file]
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
    /// The IRI against which relative IRIs are resolved
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// The named graph for the triples that the files put in none
    #[arg(long, value_name = "IRI")]
    graph: Option<String>,
    /// What plain names start with, in a new database [default: urn:triskel:]
    #[arg(long, value_name = "IRI")]
    namespace: Option<String>,
    /// A prefix that queries and quad-model files can use; may be repeated
    #[arg(long = "prefix", value_name = "NAME=IRI", value_parser = pair)]
    prefixes: Vec<(String, String)>,
    /// Skip and count bad records, and write them to a file
    #[arg(long, group = "skipping")]
    lenient: bool,
    /// Skip only the nodes that have the id of an earlier one, and do not merge them
    #[arg(long, group = "skipping", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    skip_duplicate_nodes: Option<bool>,
    /// Skip only the edges that have a missing end
    #[arg(long, group = "skipping", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    skip_bad_relationships: Option<bool>,
    /// Make the nodes that edges name and no file lists
    #[arg(long)]
    create_missing_nodes: bool,
    /// About how much memory to use [default: 2GB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<usize>,
    #[command(flatten)]
    csv: csv::CsvFlags,
}

/// The flags that say how files are read.
pub struct ImportFlags {
    flags: Flags,
    fields: Vec<(String, String)>,
}

fn command() -> Command {
    Flags::augment_args(Command::new("import").no_binary_name(true).disable_help_flag(true))
}

/// The flag with a name, and its usual name.
fn find<'a>(command: &'a Command, name: &str) -> Result<(&'a str, &'a Arg)> {
    let known = || command.get_arguments().filter_map(|flag| Some((flag.get_long()?, flag)));
    let is_alias = |flag: &Arg| flag.get_all_aliases().is_some_and(|all| all.contains(&name));
    known().find(|(long, flag)| *long == name || is_alias(flag)).ok_or_else(|| {
        let meant = triskel_ir::closest(name, known().map(|(long, _)| long));
        let advice = meant.map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default();
        Error::option(format!("a server's import has no option `{name:.60}`{advice}"))
    })
}

impl ImportFlags {
    /// Fails for a field that is no flag.
    pub(crate) fn check_names(fields: &[(String, String)]) -> Result<()> {
        let command = command();
        fields.iter().try_for_each(|(name, _)| find(&command, name).map(drop))
    }

    /// Reads names without their `--`, and values. A flag that needs no value is set by an empty one.
    pub(crate) fn from_fields(fields: &[(String, String)]) -> Result<Self> {
        let (command, mut arguments) = (command(), Vec::new());
        for (name, value) in fields {
            let (long, flag) = find(&command, name)?;
            let is_switch = matches!(flag.get_action(), ArgAction::SetTrue);
            match value.as_str() {
                "false" if is_switch => {}
                "" | "true" if is_switch || flag.is_require_equals_set() => {
                    arguments.push(format!("--{long}"));
                }
                _ => arguments.push(format!("--{long}={value}")),
            }
        }
        let matches = command.try_get_matches_from(arguments);
        matches.and_then(|matches| Self::from_arg_matches(&matches)).map_err(|error| {
            let text = error.render().to_string();
            let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
            Error::option(Vec::from_iter(cause.lines().map(str::trim)).join(" "))
        })
    }

    /// The flags that were given, as the fields of a server's `/import`.
    pub fn fields(&self) -> &[(String, String)] {
        &self.fields
    }

    /// `exists` says whether there is a file with a name, which may then hold `=` or `,`.
    pub fn into_options(self, exists: &dyn Fn(&str) -> bool) -> ImportOptions {
        let (flags, usual) = (self.flags, ImportOptions::default());
        ImportOptions {
            format: flags.format,
            base: flags.base,
            graph: flags.graph,
            namespace: flags.namespace,
            prefixes: flags.prefixes,
            lenient: flags.lenient,
            skip_duplicate_nodes: flags.skip_duplicate_nodes == Some(true),
            skip_bad_relationships: flags.skip_bad_relationships == Some(true),
            create_missing_nodes: flags.create_missing_nodes,
            csv: flags.csv.into_options(exists),
            memory: flags.memory.unwrap_or(usual.memory),
            ..usual
        }
    }
}

impl FromArgMatches for ImportFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut fields = Vec::new();
        for flag in command().get_arguments() {
            let (id, name) = (flag.get_id().as_str(), flag.get_long().unwrap_or_default());
            if matches.value_source(id) == Some(ValueSource::CommandLine) {
                let values = matches.get_raw(id).into_iter().flatten();
                fields
                    .extend(values.map(|it| (name.to_owned(), it.to_string_lossy().into_owned())));
            }
        }
        Ok(Self { flags: Flags::from_arg_matches(matches)?, fields })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

impl Args for ImportFlags {
    fn augment_args(command: Command) -> Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Flags::augment_args_for_update(command)
    }
}

/// Bytes, from a number with an optional unit. `K` and `KB` are 1,000, and `KiB` is 1,024.
pub fn size(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let (base, prefix) = match unit.strip_suffix("IB") {
        Some(prefix) => (1024_f64, prefix),
        None => (1000_f64, unit.strip_suffix('B').unwrap_or(&unit)),
    };
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == prefix);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * base.powi(power as i32)) as usize)
        }
        _ => Err("expected a size such as 512MB or 2GB".to_owned()),
    }
}

/// A name and a value, from `NAME=VALUE`.
pub fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected a name, then `=`, then a value")?;
    Ok((name.to_owned(), value.to_owned()))
}

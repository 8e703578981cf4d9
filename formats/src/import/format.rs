//! Tells a file's format from its name, or else from its first lines.

use std::str::FromStr;

use oxttl::NQuadsParser;

use super::error::Fault;
use super::input::{HEAD, Source};
use super::lines::lines;
use super::{Options, quad_model};

/// A format that can be imported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// N-Triples, `.nt`.
    NTriples,
    /// Turtle, `.ttl`.
    Turtle,
    /// The quad model, `.qm`: a node or an edge on each line.
    QuadModel,
}

const SUPPORTED: &str = "the formats are ntriples, turtle and qm";

/// The format with this name or extension, or the refusal of one that is known by name only.
fn named(name: &str) -> Option<Result<Format, String>> {
    let other = match name.to_ascii_lowercase().replace('-', "").as_str() {
        "nt" | "ntriples" => return Some(Ok(Format::NTriples)),
        "ttl" | "turtle" => return Some(Ok(Format::Turtle)),
        "qm" | "quadmodel" => return Some(Ok(Format::QuadModel)),
        "nq" | "nquads" => "N-Quads",
        "trig" => "TriG",
        "n3" => "N3",
        "rdf" | "rdfxml" => "RDF/XML",
        "jsonld" => "JSON-LD",
        "json" | "jsonl" | "ndjson" => "JSON",
        "csv" | "tsv" => "CSV",
        "graphml" => "GraphML",
        "cypher" | "cql" => "a Cypher script",
        "hdt" => "HDT",
        "tar" | "tgz" => "a tar archive",
        _ => return None,
    };
    Some(Err(refusal(other)))
}

fn refusal(format: &str) -> String {
    format!("importing {format} is not supported; {SUPPORTED}")
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        named(name).unwrap_or_else(|| Err(format!("unknown format `{name}`; {SUPPORTED}")))
    }
}

/// The format of a source whose text starts with `head`.
pub(super) fn detect(source: &Source, head: &[u8], options: &Options) -> Result<Format, Fault> {
    match options.format.map(Ok).or_else(|| from_name(source)) {
        Some(format) => format.map_err(Fault::Unsupported),
        None => from_content(head, options),
    }
}

fn from_name(source: &Source) -> Option<Result<Format, String>> {
    let Source::File(path) = source else { return None };
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let is_compression = |extension: &&str| ["gz", "bz2", "xz", "zst", "zstd"].contains(extension);
    named(name.split_once('.')?.1.rsplit('.').find(|extension| !is_compression(extension))?)
}

fn from_content(head: &[u8], options: &Options) -> Result<Format, Fault> {
    let mut statements: Vec<&[u8]> = lines(head)
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty() && !line.starts_with(b"#"))
        .collect();
    if head.len() == HEAD && statements.len() > 1 {
        statements.pop(); // It may be cut short.
    }
    // Turtle also reads N-Triples, so it is the safe guess for a long run of comments.
    let Some(first) = statements.first() else { return Ok(Format::Turtle) };
    let text = String::from_utf8_lossy(first);
    let word = text.split([' ', '\t']).next().unwrap_or_default().to_ascii_lowercase();
    let is_rdf_line = |line: &&[u8]| NQuadsParser::new().for_slice(*line).all(|quad| quad.is_ok());
    let after_bracket = head.trim_ascii_start().strip_prefix(b"[").map(<[u8]>::trim_ascii_start);

    if ["@prefix", "@base", "@version"].iter().any(|directive| word.starts_with(directive)) {
        Ok(Format::Turtle)
    } else if ["<?xml", "<!", "<rdf:rdf", "<graphml"].iter().any(|tag| word.starts_with(tag)) {
        Err(Fault::Unsupported(refusal("XML")))
    } else if word.starts_with('{') || matches!(after_bracket, Some([b'{' | b'"', ..])) {
        Err(Fault::Unsupported(refusal("JSON")))
    } else if is_rdf_line(first) && (options.lenient || statements.iter().all(is_rdf_line)) {
        Ok(Format::NTriples)
    } else if quad_model::is_statement(&text, &options.names)
        && statements.iter().any(|line| line.contains(&b':'))
    {
        Ok(Format::QuadModel)
    } else if ["prefix", "base", "version"].contains(&word.as_str())
        || ["<", "_:", "[", "("].iter().any(|start| word.starts_with(start))
    {
        Ok(Format::Turtle)
    } else {
        Err(Fault::Invalid(format!("cannot tell the format; give it with --format ({SUPPORTED})")))
    }
}

//! Tells a file's format from its name, or else from its first lines.

use std::str::FromStr;

use oxttl::NQuadsParser;
use quick_xml::events::Event;
use triskel_ir::Value;

use super::lines::lines;
use super::{HEAD, Source};
use crate::import::report::error::Fault;
use crate::import::tables::Layout;
use crate::import::{Options, json, quad_model};

/// A format that can be imported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// N-Triples, `.nt`.
    NTriples,
    /// N-Quads, `.nq`.
    NQuads,
    /// Turtle, `.ttl`.
    Turtle,
    /// TriG, `.trig`.
    TriG,
    /// RDF/XML, `.rdf`.
    RdfXml,
    /// JSON-LD, `.jsonld`.
    JsonLd,
    /// The quad model, `.qm`: a node or an edge on each line.
    QuadModel,
    /// A Cypher script, `.cypher`, which only [`script`](crate::import::script) reads.
    Cypher,
    /// A table of nodes or edges, `.csv` or `.tsv`.
    Table,
    /// GraphML, `.graphml`.
    GraphMl,
    /// GEXF, `.gexf`.
    Gexf,
    /// GML, `.gml`.
    Gml,
    /// The node-link JSON of NetworkX and D3.
    NodeLink,
    /// The JSON of Neo4j's APOC.
    Apoc,
    /// Wikidata's JSON.
    Wikidata,
}

impl Format {
    /// The name that `--format` has for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::NTriples => "ntriples",
            Self::NQuads => "nquads",
            Self::Turtle => "turtle",
            Self::TriG => "trig",
            Self::RdfXml => "rdfxml",
            Self::JsonLd => "jsonld",
            Self::QuadModel => "qm",
            Self::Cypher => "cypher",
            Self::Table => "csv",
            Self::GraphMl => "graphml",
            Self::Gexf => "gexf",
            Self::Gml => "gml",
            Self::NodeLink => "nodelink",
            Self::Apoc => "apoc",
            Self::Wikidata => "wikidata",
        }
    }

    pub(crate) fn is_rdf(self) -> bool {
        !matches!(self, Self::QuadModel | Self::Table | Self::Wikidata) && !self.is_document()
    }

    /// Whether a file of it has both the nodes and the edges of a property graph.
    pub(crate) fn is_document(self) -> bool {
        matches!(self, Self::GraphMl | Self::Gexf | Self::Gml | Self::NodeLink | Self::Apoc)
    }

    /// The RDF syntax that a media type in lower case stands for.
    pub fn of_media_type(media_type: &str) -> Option<Self> {
        Some(match media_type {
            "application/n-triples" => Self::NTriples,
            "application/n-quads" | "text/x-nquads" | "text/nquads" => Self::NQuads,
            // What is called N3 is nearly always Turtle, and the rest is refused by its line.
            "text/turtle"
            | "application/x-turtle"
            | "application/turtle"
            | "text/n3"
            | "text/rdf+n3" => Self::Turtle,
            "application/trig" | "application/x-trig" => Self::TriG,
            "application/rdf+xml" | "application/xml" | "text/xml" => Self::RdfXml,
            "application/ld+json" | "application/json" => Self::JsonLd,
            _ => return None,
        })
    }
}

pub(crate) const SUPPORTED: &str = "the formats are ntriples, nquads, turtle, trig, rdfxml, jsonld, qm, csv, graphml, gexf, gml, nodelink, apoc, wikidata and cypher";

/// The extensions that follow a format's own in the name of a compressed file.
pub const COMPRESSED_EXTENSIONS: [&str; 5] = ["gz", "bz2", "xz", "zst", "zstd"];

const OWL_XML: &str = "OWL/XML";
const OWL_FUNCTIONAL: &str = "OWL's functional syntax";
const OWL_MANCHESTER: &str = "OWL's Manchester syntax";
const CYTOSCAPE: &str = "Cytoscape's JSON";
const DOT: &str = "Graphviz's DOT";

const CYPHER_STARTS: [&str; 8] =
    ["create", "merge", "match", "unwind", "with", "load", "call", ":begin"];

/// The format with this name or extension, or the refusal of one that is known by name only.
fn named(name: &str) -> Option<Result<Format, String>> {
    let other = match name.to_ascii_lowercase().replace('-', "").as_str() {
        "nt" | "ntriples" => return Some(Ok(Format::NTriples)),
        "ttl" | "turtle" => return Some(Ok(Format::Turtle)),
        "qm" | "quadmodel" => return Some(Ok(Format::QuadModel)),
        "nq" | "nquads" => return Some(Ok(Format::NQuads)),
        "trig" => return Some(Ok(Format::TriG)),
        "n3" => "N3",
        "rdf" | "rdfxml" | "rdfs" => return Some(Ok(Format::RdfXml)),
        "jsonld" => return Some(Ok(Format::JsonLd)),
        "csv" | "tsv" | "psv" | "tab" | "edges" | "edgelist" | "ncol" | "mtx" => {
            return Some(Ok(Format::Table));
        }
        "graphml" => return Some(Ok(Format::GraphMl)),
        "gexf" => return Some(Ok(Format::Gexf)),
        "gml" => return Some(Ok(Format::Gml)),
        "nodelink" => return Some(Ok(Format::NodeLink)),
        "apoc" => return Some(Ok(Format::Apoc)),
        "wikidata" => return Some(Ok(Format::Wikidata)),
        "cypher" | "cql" => return Some(Ok(Format::Cypher)),
        "hdt" => "HDT",
        "owx" => OWL_XML,
        "ofn" => OWL_FUNCTIONAL,
        "omn" => OWL_MANCHESTER,
        "cyjs" => CYTOSCAPE,
        "sif" => "Cytoscape's SIF",
        "adjlist" => "an adjacency list",
        "dot" | "gv" => DOT,
        "xls" | "xlsx" | "ods" => "a spreadsheet that is not saved as CSV",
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
        named(name).unwrap_or_else(|| {
            let known = SUPPORTED.split([' ', ',']).filter(|word| named(word).is_some());
            Err(match triskel_ir::closest(name, known) {
                Some(meant) => format!("unknown format `{name}`; did you mean `{meant}`?"),
                None => format!("unknown format `{name}`; {SUPPORTED}"),
            })
        })
    }
}

/// The format of a source whose text starts with `head`.
pub(crate) fn detect(source: &Source, head: &[u8], options: &Options) -> Result<Format, Fault> {
    // The extensions `.owl`, `.rdf` and `.json` are on files of several syntaxes.
    let foreign = || foreign(head).map(|name| Err(refusal(name)));
    match options.format.map(Ok).or_else(foreign).or_else(|| from_name(source)) {
        Some(format) => format.map_err(Fault::Unsupported),
        None => from_content(head, options),
    }
}

fn from_name(source: &Source) -> Option<Result<Format, String>> {
    let name = match source {
        Source::File(path) => path.file_name()?.to_string_lossy().to_ascii_lowercase(),
        Source::Held(held) => held.name().rsplit('/').next()?.to_ascii_lowercase(),
        Source::Stream { format: Some(format), .. } => return Some(Ok(*format)),
        Source::Stream { name, .. } => {
            name.split('?').next()?.rsplit('/').next()?.to_ascii_lowercase()
        }
    };
    let is_compression = |extension: &&str| COMPRESSED_EXTENSIONS.contains(extension);
    let extension =
        name.split_once('.')?.1.rsplit('.').find(|extension| !is_compression(extension))?;
    named(extension)
}

/// The name of the outer element of some XML, without its prefix.
fn root(head: &[u8]) -> Option<Vec<u8>> {
    let mut xml =
        quick_xml::Reader::from_reader(head.trim_ascii_start().starts_with(b"<").then_some(head)?);
    loop {
        match xml.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => return Some(tag.local_name().as_ref().into()),
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// The keys at the start of some JSON: those of its first object, and of the objects in that one's lists.
fn json_keys(head: &[u8]) -> [Vec<String>; 2] {
    let (text, mut keys) = (String::from_utf8_lossy(head), [Vec::new(), Vec::new()]);
    let mut parser = json::Parser::new(text.trim_start().trim_start_matches('['));
    // The head may end anywhere, so a fault only ends the search.
    _ = parser.items(['{', '}'], |parser| {
        keys[0].push(parser.key()?);
        if parser.peek() != Some('[') {
            return parser.value().map(drop);
        }
        parser.items(['[', ']'], |parser| {
            if let Value::Map(item) = parser.value()? {
                keys[1].extend(item.into_keys());
            }
            Ok(())
        })
    });
    keys
}

/// The lines that are neither blank nor comments.
fn statements(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines(head).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty() && !line.starts_with(b"#"))
}

/// The name of the format that a text has, if that is one which is known and not read.
fn foreign(head: &[u8]) -> Option<&'static str> {
    let has = |text: &str| memchr::memmem::find(head, text.as_bytes()).is_some();
    let line = String::from_utf8_lossy(statements(head).next().unwrap_or_default());
    let (word, rest) = line.split_at(line.find([' ', '(', ':', '{']).unwrap_or(line.len()));
    let [outer, inner] = json_keys(head);
    let are_only = |keys: &[String], own: &str| {
        keys.iter().any(|key| key == "data")
            && keys.iter().all(|k| own.split(' ').any(|it| it == k))
    };
    let element = "data group position classes selected selectable locked grabbable grabbed removed pannable style";
    Some(match (word, rest.trim_start().chars().next()) {
        ("Prefix" | "Ontology", Some('(')) => OWL_FUNCTIONAL,
        ("Prefix" | "Ontology", Some(':')) if has("Ontology:") => OWL_MANCHESTER,
        ("digraph" | "strict" | "graph", _) if line.ends_with('{') => DOT,
        _ if word.eq_ignore_ascii_case("*vertices") || word.eq_ignore_ascii_case("*network") => {
            "Pajek's format"
        }
        _ if root(head).is_some_and(|name| name == b"Ontology")
            && has("xmlns")
            && !has(":about=") =>
        {
            OWL_XML
        }
        _ if outer.iter().any(|key| key.starts_with('@')) => return None,
        _ if outer.iter().any(|key| key == "elements") && has("\"data\"") => CYTOSCAPE,
        _ if are_only(&outer, element) && has("\"id\"") && line.starts_with('[') => CYTOSCAPE,
        _ if outer.iter().any(|key| key == "nodes" || key == "edges")
            && are_only(&inner, element) =>
        {
            CYTOSCAPE
        }
        _ if outer.iter().any(|key| key == "adjacency") && has("\"nodes\"") => {
            "NetworkX's adjacency JSON"
        }
        _ => return None,
    })
}

fn of_json(head: &[u8]) -> Format {
    let has = |key: &&str| memchr::memmem::find(head, format!("\"{key}\"").as_bytes()).is_some();
    let has_type = |kind: &&str| {
        let rests = memchr::memmem::find_iter(head, b"\"type\"").map(|at| &head[at + 6..]);
        let mut values = rests.filter_map(|rest| rest.trim_ascii_start().strip_prefix(b":"));
        values.any(|value| value.trim_ascii_start().starts_with(format!("\"{kind}\"").as_bytes()))
    };
    let [outer, inner] = json_keys(head);
    let has_key = |keys: &[String], all: &[&str]| keys.iter().any(|key| all.contains(&&**key));
    let is_apoc = ["node", "relationship"].iter().any(has_type) && !has(&"@context");
    if has_key(&outer, &["nodes", "links", "edges"])
        && head.trim_ascii_start().starts_with(b"{")
        && !has_key(&outer, &["rels", "@context", "@id", "@graph"])
        && (!is_apoc || has_key(&outer, &["multigraph"]) || has_key(&inner, &["source"]))
    {
        Format::NodeLink
    } else if is_apoc {
        Format::Apoc
    } else if ["@context", "@id", "@graph"].iter().any(has) {
        Format::JsonLd
    } else if ["entities", "mainsnak", "claims", "lastrevid", "sitelinks"].iter().any(has)
        || (["item", "property", "lexeme"].iter().any(has_type)
            && ["labels", "lemmas"].iter().any(has))
    {
        Format::Wikidata
    } else {
        Format::Apoc
    }
}

/// Whether a text is JSON below some comments, which would otherwise pass for Cypher's.
fn is_commented_json(head: &[u8]) -> bool {
    let (mut rest, mut has_comment) = (head.trim_ascii_start(), false);
    loop {
        let end: &[u8] = match rest {
            [b'/', b'/', ..] => b"\n",
            [b'/', b'*', ..] => b"*/",
            _ => return has_comment && matches!(rest, [b'{' | b'[', ..]),
        };
        let Some(at) = memchr::memmem::find(rest, end) else { return false };
        (rest, has_comment) = (rest[at + end.len()..].trim_ascii_start(), true);
    }
}

/// Whether some lines start with `graph [`, below what names their writer.
fn is_gml(lines: &[&[u8]]) -> bool {
    let is_preamble = |line: &&&[u8]| line.starts_with(b"Creator") || line.starts_with(b"Version");
    let start = lines.iter().skip_while(is_preamble).take(2).flat_map(|line| line.iter());
    start.filter(|byte| !byte.is_ascii_whitespace()).take(6).eq(b"graph[")
}

fn from_content(head: &[u8], options: &Options) -> Result<Format, Fault> {
    if quad_model::names_of_dump(head).is_some() {
        return Ok(Format::QuadModel);
    }
    if head.trim_ascii_start().starts_with(b"```") {
        return Err(Fault::invalid("it starts with a Markdown fence; remove the lines with ```"));
    }
    if is_commented_json(head) {
        return Err(Fault::invalid("it starts with a comment, and JSON has none; remove that"));
    }
    let mut statements = Vec::from_iter(statements(head));
    if head.len() == HEAD && statements.len() > 1 {
        statements.pop(); // It may be cut short.
    }
    // TriG also reads Turtle and N-Triples, so it is the safe guess.
    let Some(first) = statements.first() else { return Ok(Format::TriG) };
    let text = String::from_utf8_lossy(first);
    let word = text.split([' ', '\t']).next().unwrap_or_default().to_ascii_lowercase();
    let is_rdf_line = |line: &&[u8]| NQuadsParser::new().for_slice(*line).all(|quad| quad.is_ok());
    let after_bracket = head.trim_ascii_start().strip_prefix(b"[").map(<[u8]>::trim_ascii_start);
    let has = |text: &[u8]| memchr::memmem::find(head, text).is_some();

    let may_be_table = !word.starts_with(['<', '_', '[', '(', '{', '@']) && !has(b"->");
    let layout = may_be_table.then(|| Layout::of(head, None, options));

    if ["@prefix", "@base", "@version"].iter().any(|directive| word.starts_with(directive)) {
        Ok(Format::TriG)
    } else if word.starts_with('<') && has(b"<graphml") {
        Ok(Format::GraphMl)
    } else if word.starts_with('<') && has(b"<gexf") {
        Ok(Format::Gexf)
    } else if is_gml(&statements) {
        Ok(Format::Gml)
    } else if ["<?xml", "<!", "<rdf:rdf", "<graphml"].iter().any(|tag| word.starts_with(tag)) {
        let is_rdf = has(b"http://www.w3.org/1999/02/22-rdf-syntax-ns");
        is_rdf
            .then_some(Format::RdfXml)
            .ok_or_else(|| Fault::Unsupported(refusal("XML other than RDF/XML, GraphML and GEXF")))
    } else if word.starts_with('{') || matches!(after_bracket, Some([b'{' | b'"', ..])) {
        Ok(of_json(head))
    } else if is_rdf_line(first) && (options.lenient || statements.iter().all(is_rdf_line)) {
        Ok(Format::NQuads)
    } else if layout.as_ref().is_some_and(|it| it.as_ref().is_ok_and(|it| !it.is_bare)) {
        Ok(Format::Table)
    } else if quad_model::is_statement(&text, &options.names)
        && !(word == "prefix" && text.contains('<'))
        && statements.iter().any(|line| line.contains(&b':'))
        && !first.ends_with(b"}")
    {
        Ok(Format::QuadModel)
    } else if ["prefix", "base", "version"].contains(&word.as_str())
        || ["<", "_:", "[", "("].iter().any(|start| word.starts_with(start))
    {
        Ok(Format::TriG)
    } else if CYPHER_STARTS.contains(&word.split('(').next().unwrap_or_default())
        || word.starts_with("//")
        || word.starts_with("/*")
    {
        Ok(Format::Cypher)
    } else if let Some(Ok(_) | Err((_, Fault::Unsupported(_)))) = layout {
        // Almost any two words are an edge, so that is the last guess.
        Ok(Format::Table)
    } else {
        Err(Fault::Invalid(format!("cannot tell the format; give it with --format ({SUPPORTED})")))
    }
}

//! The values of `--format` for output.

use triskel::ResultFormat;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum FormatName {
    Table,
    Csv,
    Tsv,
    Json,
    Xml,
    #[value(alias = "ttl")]
    Turtle,
    #[value(aliases = ["nt", "n-triples"])]
    Ntriples,
    #[value(aliases = ["nq", "n-quads"])]
    Nquads,
    Trig,
    #[value(aliases = ["rdf", "rdf-xml"])]
    Rdfxml,
    #[value(alias = "json-ld")]
    Jsonld,
}

impl From<FormatName> for ResultFormat {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Table => Self::Table,
            FormatName::Csv => Self::Csv,
            FormatName::Tsv => Self::Tsv,
            FormatName::Json => Self::Json,
            FormatName::Xml => Self::Xml,
            FormatName::Turtle => Self::Turtle,
            FormatName::Ntriples => Self::NTriples,
            FormatName::Nquads => Self::NQuads,
            FormatName::Trig => Self::TriG,
            FormatName::Rdfxml => Self::RdfXml,
            FormatName::Jsonld => Self::JsonLd,
        }
    }
}

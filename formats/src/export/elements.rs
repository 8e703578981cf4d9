//! A node or a relationship as the property graph formats have it, and what they cannot have.

use std::collections::BTreeMap;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Names, Point, Temporal, TemporalKind, TermRef, Value};

/// How many there were of each kind of thing that an export drops or changes.
#[derive(Debug, Default)]
pub struct Losses(BTreeMap<&'static str, u64>);

impl Losses {
    /// Counts some more. `what` says what happened to them.
    pub fn add(&mut self, what: &'static str, count: u64) {
        if count > 0 {
            *self.0.entry(what).or_default() += count;
        }
    }

    /// A sentence for each kind.
    pub fn sentences(&self) -> Vec<String> {
        self.0.iter().map(|(what, count)| format!("{what}: {count}")).collect()
    }
}

/// Which node an element is, or which nodes it links.
pub enum Place {
    /// A node.
    Node(Value),
    /// A relationship's source and target.
    Between(Value, Value),
}

/// A node or a relationship.
pub struct Element {
    /// Where it is.
    pub place: Place,
    /// A node's labels, or a relationship's one type.
    pub names: Vec<Value>,
    /// Its keys and their values, which are literals or lists of them.
    pub properties: Vec<(Value, Value)>,
}

/// A value as text, with neo4j-admin's name for its type.
pub(super) struct Cell {
    pub kind: &'static str,
    pub is_list: bool,
    pub texts: Vec<String>,
    /// Whether the texts, read as that type, are the value again.
    pub is_exact: bool,
}

/// Whether an id stands for an anonymous node.
pub(crate) fn is_anonymous(id: &str) -> bool {
    is_numbered(id, "_a")
}

/// Whether a word is a mark such as `_a` followed by digits.
pub(crate) fn is_numbered(word: &str, mark: &str) -> bool {
    word.strip_prefix(mark).is_some_and(|n| !n.is_empty() && n.bytes().all(|b| b.is_ascii_digit()))
}

/// The plain name for an IRI, if it means the same in any file and needs no care there.
pub(super) fn simple_name(iri: &str, names: &Names) -> Option<String> {
    let name = iri.strip_prefix(names.namespace())?.replace("%20", " ");
    let is_simple = name.chars().all(|c| c.is_alphanumeric() || "_-./ ".contains(c));
    (is_simple
        && !name.is_empty()
        && name.trim() == name
        && !is_anonymous(&name)
        && names.plain(&name) == iri)
        .then_some(name)
}

/// The text that an importer takes for a node, a label, a type or a key.
pub(super) fn name(term: &Value, names: &Names) -> String {
    match term {
        Value::Iri(iri) => simple_name(iri, names).unwrap_or_else(|| format!("<{iri}>")),
        Value::Anonymous(number) => format!("_a{number}"),
        _ => String::new(),
    }
}

/// The name of a type, and a value's text.
type Typed = (&'static str, String);

fn typed(value: &Value) -> Option<Typed> {
    if let Some(point) = Point::of(value).filter(|point| Value::from(*point) == *value) {
        let axes = ["x", "y", "z"]
            .iter()
            .zip(point.coordinates())
            .map(|(axis, at)| format!("{axis}: {at:?}, "));
        return Some(("point", format!("{{{}srid: {}}}", axes.collect::<String>(), point.srid())));
    }
    let time = Temporal::of(value).filter(|time| Value::from(time.clone()) == *value)?;
    let kind = match time.kind() {
        TemporalKind::DateTime => "datetime",
        TemporalKind::LocalDateTime => "localdatetime",
        TemporalKind::Date => "date",
        TemporalKind::Time => "time",
        TemporalKind::LocalTime => "localtime",
        TemporalKind::Duration => "duration",
    };
    Some((kind, time.to_string()))
}

fn double(float: f64) -> String {
    format!("{float:?}").replace("inf", "Infinity")
}

/// A value's type and text, or else those of the nearest value that has some.
fn scalar(value: &Value, names: &Names) -> Result<Typed, Typed> {
    match (value, value.as_term(&mut String::new())) {
        (Value::Boolean(truth), _) => Ok(("boolean", truth.to_string())),
        (Value::Integer(integer), _) => Ok(("long", integer.to_string())),
        (Value::Float(float), _) => Ok(("double", double(*float))),
        (Value::String(text), _) => Ok(("string", text.clone())),
        (_, Some(TermRef::Tagged { text, .. })) => Err(("string", text.to_owned())),
        (_, Some(TermRef::Typed { lexical, datatype })) => typed(value).ok_or_else(|| {
            let local = datatype.strip_prefix(xsd::NAMESPACE).unwrap_or_default().to_lowercase();
            let is_integer =
                ["int", "long", "short", "byte"].iter().any(|part| local.contains(part));
            // JSON takes no `+1` and no `.5`, and Java no `INF`.
            match (lexical.parse::<i64>(), lexical.parse::<f64>()) {
                (Ok(integer), _) if is_integer => ("long", integer.to_string()),
                (_, Ok(float)) if ["decimal", "float", "double"].contains(&local.as_str()) => {
                    ("double", double(float))
                }
                _ => ("string", lexical.to_owned()),
            }
        }),
        _ => Err(("string", name(value, names))),
    }
}

impl Cell {
    /// The elements of a list must have one type, or else they are strings.
    pub fn of(value: &Value, names: &Names) -> Self {
        let items =
            if let Value::List(items) = value { items } else { std::slice::from_ref(value) };
        let scalars = Vec::from_iter(items.iter().map(|item| scalar(item, names)));
        let is_exact = scalars.iter().all(Result::is_ok);
        let (kinds, texts): (Vec<_>, Vec<_>) =
            scalars.into_iter().map(|scalar| scalar.unwrap_or_else(|nearest| nearest)).unzip();
        let is_mixed = kinds.iter().any(|kind| *kind != kinds[0]);
        Self {
            kind: kinds.first().copied().filter(|_| !is_mixed).unwrap_or("string"),
            is_list: matches!(value, Value::List(_)),
            texts,
            is_exact: is_exact && !is_mixed,
        }
    }
}

/// What is said of the values that are written twice.
pub(super) const NEAREST: &str = "values that Triskel reads back as they were, and other programs as the nearest string or number";

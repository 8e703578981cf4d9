//! The answers to SELECT and ASK: reading them, and comparing them.
//!
//! Terms are compared exactly, apart from the labels of blank nodes and, in columns that the query
//! computes, the spelling of numbers.

use std::collections::{BTreeMap, BTreeSet};

use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, Graph, GraphName, Literal, NamedNode, Quad, Term};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput as Parsed};

use super::documents;
use super::manifest::Resource;
use crate::outcome::{Outcome, why};

const RS: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";

type Row = BTreeMap<String, Term>;

#[derive(Debug, PartialEq)]
pub(super) enum Solutions {
    Boolean(bool),
    Rows { variables: BTreeSet<String>, rows: Vec<Row> },
}

/// What a query leaves open.
pub(super) struct Leeway {
    pub is_ordered: bool,
    /// Whether a row may come fewer times than expected, as long as it comes.
    pub is_reduced: bool,
    pub computed: Vec<String>,
}

impl Solutions {
    pub fn parse(text: &[u8], format: QueryResultsFormat) -> Outcome<Self> {
        Ok(match QueryResultsParser::from_format(format).for_slice(text).map_err(why)? {
            Parsed::Boolean(answer) => Self::Boolean(answer),
            Parsed::Solutions(solutions) => {
                let variables =
                    solutions.variables().iter().map(|v| v.as_str().to_owned()).collect();
                let mut rows = Vec::new();
                for solution in solutions {
                    let solution = solution.map_err(why)?;
                    let cells =
                        solution.iter().map(|(v, term)| (v.as_str().to_owned(), term.clone()));
                    rows.push(cells.collect());
                }
                Self::Rows { variables, rows }
            }
        })
    }

    /// The answer that a graph describes in the vocabulary of the SPARQL 1.0 suite.
    pub fn described_by(graph: Graph) -> Outcome<Self> {
        let set =
            Resource::of_type(graph, &format!("{RS}ResultSet")).pop().ok_or("no result set")?;
        if let Some(answer) = set.all(RS, "boolean").pop() {
            return Ok(Self::Boolean(answer.text() == "true"));
        }
        let mut solutions = set.all(RS, "solution");
        solutions.sort_by_key(|row| row.one(RS, "index").ok()?.text().parse::<u32>().ok());
        let cell = |binding: &Resource| {
            Ok((binding.one(RS, "variable")?.text().to_owned(), binding.one(RS, "value")?.term))
        };
        let row = |solution: &Resource| solution.all(RS, "binding").iter().map(cell).collect();
        Ok(Self::Rows {
            variables: set.all(RS, "resultVariable").iter().map(|v| v.text().to_owned()).collect(),
            rows: solutions.iter().map(row).collect::<Outcome<_>>()?,
        })
    }

    pub fn compare(self, expected: Self, leeway: &Leeway) -> Outcome {
        match (self, expected) {
            (
                Self::Rows { variables, mut rows },
                Self::Rows { variables: wanted, rows: mut expected },
            ) => {
                if variables != wanted {
                    return Err(format!("the variables are {variables:?}, and not {wanted:?}"));
                }
                if leeway.is_reduced && rows.len() <= expected.len() {
                    [&mut rows, &mut expected].into_iter().for_each(|rows| {
                        rows.sort_by_key(spell);
                        rows.dedup();
                    });
                }
                let [a, b] =
                    [&rows, &expected].map(|rows| documents::canonical(&as_graph(rows, leeway)));
                let all = |rows: &[Row]| rows.iter().map(spell).collect::<Vec<_>>().join("; ");
                if a == b {
                    Ok(())
                } else {
                    Err(format!("[{}], and not [{}]", all(&rows), all(&expected)))
                }
            }
            (actual, expected) if actual == expected => Ok(()),
            (actual, expected) => Err(format!("{actual:?}, and not {expected:?}")),
        }
    }
}

fn spell(row: &Row) -> String {
    row.iter().map(|(name, term)| format!("?{name}={term}")).collect::<Vec<_>>().join(" ")
}

/// One spelling for all numbers of the same datatype and value.
fn respelled(term: &Term) -> Term {
    let Term::Literal(literal) = term else { return term.clone() };
    let (text, datatype) = (literal.value(), literal.datatype());
    let spelling = match datatype {
        xsd::INTEGER | xsd::DECIMAL => {
            text.parse::<oxsdatatypes::Decimal>().ok().map(|n| n.to_string())
        }
        xsd::FLOAT => text.parse::<f32>().ok().map(|number| number.to_string()),
        xsd::DOUBLE => text.parse::<f64>().ok().map(|number| number.to_string()),
        _ => None,
    };
    spelling.map_or_else(|| term.clone(), |text| Literal::new_typed_literal(text, datatype).into())
}

/// Rows as a graph that is isomorphic to another just if the rows match. A row without blank nodes
/// is named by its content, so that repeated rows give the search for an isomorphism nothing to try.
fn as_graph(rows: &[Row], leeway: &Leeway) -> Vec<Quad> {
    let name = |local: &str| NamedNode::new_unchecked(format!("row:{local}"));
    let (mut quads, mut copies) = (Vec::new(), BTreeMap::<String, u32>::new());
    for (position, row) in rows.iter().enumerate() {
        let respell = |(name, term): (&String, &Term)| {
            (
                name.clone(),
                if leeway.computed.contains(name) { respelled(term) } else { term.clone() },
            )
        };
        let row: Row = row.iter().map(respell).collect();
        let text = spell(&row);
        let node: oxrdf::NamedOrBlankNode = if leeway.is_ordered {
            name(&position.to_string()).into()
        } else if text.contains("_:") {
            BlankNode::default().into()
        } else {
            let copy = copies.entry(text.clone()).and_modify(|count| *count += 1).or_default();
            name(&format!("{text} {copy}")).into()
        };
        let cells = row.into_iter().chain([(String::new(), Literal::from(true).into())]);
        quads.extend(
            cells.map(|(v, term)| Quad::new(node.clone(), name(&v), term, GraphName::DefaultGraph)),
        );
    }
    quads
}

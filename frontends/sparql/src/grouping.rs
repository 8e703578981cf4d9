//! Respelling the clauses around a grouping, where `spargebra` refuses what Jena runs.
//!
//! | written | respelled |
//! |---|---|
//! | `SELECT ?s ?s`, `DESCRIBE ?s ?s` | the variable once |
//! | `SELECT (COUNT(*) AS ?n) {…} GROUP BY ?s ?n` | `GROUP BY ?s (0)`, as `?n` is still unbound there |
//! | `ASK {…} GROUP BY ?s HAVING (…)`, also with CONSTRUCT and DESCRIBE | `ASK { SELECT ?s {…} GROUP BY ?s HAVING (…) }` |

use std::collections::{HashMap, HashSet};

use crate::respell::{AGGREGATES, Piece};
use crate::tokens::{Kind, Token};

/// What is known of the query, or the group, whose clauses are being read.
#[derive(Default)]
struct Level<'a> {
    /// The keyword of the clause, in upper case.
    clause: &'static str,
    /// How many brackets other than braces are open.
    brackets: usize,
    selected: HashSet<&'a str>,
    /// The variables that SELECT defines with an aggregate.
    totals: HashSet<&'a str>,
    /// Whether there has been an aggregate in the present outermost brackets.
    has_aggregate: bool,
    is_grouped: bool,
    /// The variables that are in scope after the grouping.
    visible: Vec<&'a str>,
    /// Where the pattern starts.
    pattern: Option<usize>,
}

const CLAUSES: [&str; 8] =
    ["SELECT", "DESCRIBE", "FROM", "GROUP", "HAVING", "ORDER", "LIMIT", "VALUES"];

pub(crate) fn respell(tokens: &[Token], pieces: &mut [Piece]) {
    let (mut level, mut outer) = (Level::default(), Vec::new());
    let mut last_seen = HashMap::new();
    for (at, token) in tokens.iter().enumerate() {
        match token.kind {
            Kind::Open if token.is("{") => {
                if ["", "SELECT", "DESCRIBE", "FROM"].contains(&level.clause) && level.brackets == 0
                {
                    level.pattern = Some(at);
                }
                outer.push(std::mem::take(&mut level));
            }
            Kind::Close if token.is("}") => level = outer.pop().unwrap_or_default(),
            Kind::Open => {
                level.has_aggregate &= level.brackets > 0;
                level.brackets += 1;
            }
            Kind::Close => level.brackets = level.brackets.saturating_sub(1),
            Kind::Word if token.is_any(AGGREGATES) => {
                (level.has_aggregate, level.is_grouped) = (true, true);
            }
            Kind::Word => {
                level.clause = CLAUSES.into_iter().find(|c| token.is(c)).unwrap_or(level.clause);
                level.is_grouped |= token.is("GROUP");
            }
            Kind::Variable => {
                let (name, before) = (&token.text[1..], tokens[..at].last());
                let (is_alias, is_bare) = (before.is_some_and(|t| t.is("AS")), level.brackets == 0);
                let seen = last_seen.insert(name, at);
                match level.clause {
                    "SELECT" | "DESCRIBE" if is_bare && !level.selected.insert(name) => {
                        pieces[at].text = "".into();
                    }
                    "SELECT" if is_alias && level.has_aggregate => _ = level.totals.insert(name),
                    // If the pattern binds it, SELECT may not.
                    "GROUP" if is_bare && level.totals.contains(name) && seen < level.pattern => {
                        pieces[at].text = "(0)".into();
                    }
                    "GROUP" if is_bare || is_alias || is_alone(tokens, at, level.brackets) => {
                        level.visible.push(name);
                    }
                    "VALUES" => level.visible.push(name),
                    _ => {}
                }
            }
            _ => {}
        }
    }
    let form = crate::detect::first_keyword(tokens);
    let lacks_select = form.is_some_and(|form| form.is_any(&["ASK", "CONSTRUCT", "DESCRIBE"]));
    // A text that ends too soon is left as it is, so that its error says so.
    let is_closed = outer.is_empty()
        && level.brackets == 0
        && tokens.last().is_some_and(|last| last.kind != Kind::Word);
    if let Some(open) = level.pattern.filter(|_| level.is_grouped && lacks_select && is_closed) {
        level.visible.sort_unstable();
        level.visible.dedup();
        let mut selected = String::from_iter(level.visible.iter().flat_map(|name| [" ?", name]));
        if selected.is_empty() {
            let longest = last_seen.keys().map(|name| name.len()).max().unwrap_or(0);
            selected = format!("(0 AS ?{})", "_".repeat(longest + 1));
        }
        pieces[open].text = format!("{{ SELECT {selected} {{").into();
        pieces.last_mut().into_iter().for_each(|last| last.text.to_mut().push_str(" }"));
    }
}

/// Whether a variable is all that a key has in its brackets, as in `GROUP BY (?x)`.
fn is_alone(tokens: &[Token], at: usize, brackets: usize) -> bool {
    brackets == 1
        && tokens.get(at + 1).is_some_and(|token| token.is(")"))
        && matches!(&tokens[..at], [.., before, open] if open.is("(")
            && (before.is_any(&["BY", ")"]) || before.kind == Kind::Variable))
}

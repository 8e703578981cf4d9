//! About how much memory a text takes once it is parsed, told from its tokens.
//!
//! `spargebra` spells everything out. Each name gets its prefix or the base, and each triple its own
//! copy of the subject and the predicate that `;` and `,` leave out, and of its graph's name. So a
//! text of a megabyte can stand for a terabyte.

use triskel_ir::{Allowance, Diagnostic};

use crate::prologue::{Prologue, declarations};
use crate::tokens::{Kind, Token};

/// The weights of what has been read within one pair of brackets.
#[derive(Default)]
struct Level {
    /// What every triple in it repeats: a graph's name, or a reifier.
    inherited: usize,
    /// What a `;` repeats, once that is known, and what a `,` does.
    subject: Option<usize>,
    head: usize,
    /// The last term, which is an object if one of those follows.
    last: usize,
    is_past_object: bool,
    total: usize,
}

impl Level {
    fn term(&mut self, weight: usize) {
        let before = std::mem::replace(&mut self.last, weight);
        self.head += if self.is_past_object { 0 } else { before };
        self.total += weight;
    }

    fn end_statement(&mut self) {
        *self = Self { inherited: self.inherited, total: self.total, ..Self::default() };
    }
}

/// Spends what the tokens come to beyond their own text.
pub(crate) fn spend(
    tokens: &[Token],
    prologue: &Prologue,
    allowance: &Allowance,
) -> Result<(), Diagnostic> {
    let (declared, (mut base, mut prefix)) = (declarations(tokens), prologue.longest());
    for [before, token] in declared.array_windows() {
        match token.kind {
            Kind::Iri if before.is("BASE") => base += token.text.len(),
            Kind::Iri => prefix = prefix.max(token.text.len()),
            _ => {}
        }
    }
    let spelled_prologue = declared.len() * (base + prefix + 16) + prologue.bytes();
    let (mut level, mut enclosing) = (Level::default(), Vec::new());
    let (mut heaviest, mut alternatives) = (0, 0usize);
    for (at, token) in tokens.iter().enumerate() {
        let previous = &tokens[at.saturating_sub(1)];
        let added = match token.kind {
            Kind::Iri => base,
            Kind::PrefixedName => base + prefix,
            // Each SERVICE is sent with the declarations.
            Kind::Word if token.is("SERVICE") => spelled_prologue,
            _ => 0,
        };
        let own = Allowance::COPIES * (token.text.len() + added);
        let mut repeated = 0;
        heaviest = heaviest.max(own);
        match (token.kind, token.text) {
            (Kind::Symbol, ".") => level.end_statement(),
            (Kind::Symbol, ",") => (repeated, level.is_past_object) = (level.head, true),
            (Kind::Symbol, ";") => {
                repeated = *level.subject.get_or_insert(level.head);
                (level.head, level.last, level.is_past_object) = (repeated, 0, false);
            }
            (Kind::Symbol, "~") => repeated = level.head + level.last,
            (Kind::Symbol, "^^") => {}
            _ if token.kind == Kind::LanguageTag || previous.text == "^^" => level.last += own,
            (Kind::Open, bracket) => {
                let is_named = previous.kind.is_name() || previous.kind == Kind::Variable;
                let name = if is_named && bracket.starts_with('{') { level.last } else { 0 };
                repeated = if bracket == "{|" { level.head + level.last } else { 0 };
                let inner = Level { inherited: level.inherited + name, ..Level::default() };
                enclosing.push(std::mem::replace(&mut level, inner));
            }
            (Kind::Close, bracket) => {
                let inner = std::mem::replace(&mut level, enclosing.pop().unwrap_or_default());
                match bracket {
                    "}" => level.end_statement(),
                    "]" | "|}" => level.term(0),
                    _ => level.term(inner.total),
                }
            }
            // Every operator of a path is repeated with it, and each `|` repeats the path's ends.
            (Kind::Symbol, symbol) => {
                alternatives += usize::from(symbol == "|");
                level.term(2 * Allowance::PER_TOKEN);
            }
            _ if previous.is("WITH") => level.inherited += own,
            _ => level.term(own),
        }
        allowance.spend(Allowance::COPIES * added + repeated + level.inherited / 2)?;
    }
    allowance.spend(alternatives.saturating_mul(heaviest))
}

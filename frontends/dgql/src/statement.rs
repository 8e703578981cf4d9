//! A parsed query: clauses whose leaves are already atoms and expressions of the IR.
//!
//! Each part keeps its span and [`Symbols`] keeps every mention of a variable, so "the variables
//! of this part" is a question about a range of the text.

use std::collections::HashMap;

use triskel_ir::{
    Aggregate, Arg, Atom, Diagnostic, Expr, Span, TableCall, Var, VarSet, Variables, Write, meant,
};

/// What follows MATCH, or stands in the braces of an OPTIONAL.
#[derive(Default)]
pub(crate) struct Block {
    pub(crate) span: Span,
    /// What the node patterns stand for.
    pub(crate) nodes: Vec<Arg>,
    pub(crate) atoms: Vec<Atom>,
    /// The comparisons that `{key: value}` stands for.
    pub(crate) conditions: Vec<Expr>,
    pub(crate) optionals: Vec<Block>,
}

/// The call of a procedure, and where its arguments stand.
pub(crate) struct Call {
    pub(crate) call: TableCall,
    pub(crate) arguments: Span,
}

/// Everything but the pattern.
#[derive(Default)]
pub(crate) struct Modifiers {
    /// Those before the pattern, and those after it.
    pub(crate) calls: [Vec<Call>; 2],
    pub(crate) condition: Option<Written>,
    pub(crate) writes: Writes,
    pub(crate) group_keys: Vec<Written>,
    /// Each stands in its expression as its variable.
    pub(crate) aggregates: Vec<Aggregate>,
    /// None only if the statement writes.
    pub(crate) selection: Option<Selection>,
    pub(crate) sort_keys: Vec<Sorting>,
    pub(crate) offset: Option<u64>,
    pub(crate) limit: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Writes {
    pub(crate) clauses: Vec<Vec<Write>>,
    /// The variables that INSERT names.
    pub(crate) created: Vec<Var>,
}

pub(crate) struct Selection {
    pub(crate) span: Span,
    pub(crate) distinct: bool,
    /// None for `*`.
    pub(crate) items: Vec<Selected>,
}

/// An expression and where it stands.
pub(crate) struct Written {
    pub(crate) expr: Expr,
    pub(crate) span: Span,
}

pub(crate) struct Selected {
    pub(crate) value: Written,
    pub(crate) heading: String,
    pub(crate) alias: Option<Mention>,
}

pub(crate) struct Sorting {
    pub(crate) value: Written,
    pub(crate) descending: bool,
}

#[derive(Clone)]
pub(crate) struct Mention {
    pub(crate) var: Var,
    pub(crate) span: Span,
}

/// A query's variables, and where its text mentions them.
#[derive(Default)]
pub(crate) struct Symbols<'a> {
    pub(crate) variables: Variables,
    by_text: HashMap<&'a str, Var>,
    /// In the order of the text.
    mentions: Vec<Mention>,
    /// The arguments of LENGTH, NODES and EDGES.
    pub(crate) used_as_paths: Vec<Mention>,
}

impl<'a> Symbols<'a> {
    /// Records `?name` at a place after all earlier mentions.
    pub(crate) fn mention(&mut self, text: &'a str, span: Span) -> Mention {
        let var = *self.by_text.entry(text).or_insert_with(|| self.variables.named(&text[1..]));
        self.mentions.push(Mention { var, span: span.clone() });
        Mention { var, span }
    }

    pub(crate) fn within(&self, span: Span) -> &[Mention] {
        let index = |offset| self.mentions.partition_point(|mention| mention.span.start < offset);
        &self.mentions[index(span.start)..index(span.end)]
    }

    /// The fault of mentioning a variable that is not among those known. `help` is for when it is
    /// like none of them.
    pub(crate) fn unknown(&self, mention: &Mention, known: &VarSet, help: &str) -> Diagnostic {
        let names = known.iter().filter_map(|var| self.variables.name(var));
        let like = self.variables.name(mention.var).and_then(|name| meant(name, names));
        let message = format!("unknown variable {}", self.text(mention.var));
        Diagnostic::semantic(message, mention.span.clone())
            .with_help(help)
            .with_suggestion(like.map(|name| format!("?{name}")))
    }

    /// A variable as it is written.
    pub(crate) fn text(&self, var: Var) -> String {
        format!("?{}", self.variables.name(var).unwrap_or_default())
    }
}

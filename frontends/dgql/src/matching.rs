//! The MATCH clause as a whole: its checks, and its lowering to joins and left joins.
//!
//! In a well-designed pattern, `(A OPT B) AND C` equals `(A AND C) OPT B`. So each block is one set
//! of atoms followed by its OPTIONALs, wherever they were written.

use std::collections::HashSet;

use triskel_ir::{Arg, Atom, Diagnostic, PathAtom, PathView, Pattern, Span, Var, VarSet};

use crate::statement::{Block, Call, Mention, Symbols};
use crate::{Result, limits};

pub(crate) struct Matched {
    pub(crate) pattern: Pattern,
    /// The variables that the pattern names, in order of appearance.
    pub(crate) named: Vec<Var>,
    pub(crate) optionals: usize,
}

pub(crate) fn lower(
    block: Block,
    [before, after]: [Vec<Call>; 2],
    symbols: &Symbols,
) -> Result<Matched> {
    let blocks = all_blocks(&block);
    let optionals = blocks.len() - 1 + before.len() + after.len();
    limits::OPERATORS.check(optionals, &block.span)?;
    blocks.iter().try_for_each(|inner| check_well_designed(inner, &block.span, symbols))?;
    let atoms: Vec<&Atom> = blocks.iter().flat_map(|block| &block.atoms).collect();
    let mentions = symbols.within(block.span.clone());
    let yielded = before.iter().chain(&after).flat_map(|call| call.call.vars()).collect();
    check_path_variables(&atoms, mentions, &yielded, symbols)?;
    let maybe_types = maybe_types(&atoms);
    let mut named = Vec::new();
    let start = with_calls(Pattern::unit(), before, &mut named, symbols)?;
    named.extend(mentions.iter().map(|mention| mention.var));
    let pattern = with_calls(lower_block(block, start, &maybe_types), after, &mut named, symbols)?;
    let mut seen = VarSet::new();
    named.retain(|var| seen.insert(*var));
    Ok(Matched { pattern, named, optionals })
}

/// The rows joined with those of each call in turn. Its arguments may use the variables so far.
fn with_calls(
    mut rows: Pattern,
    calls: Vec<Call>,
    named: &mut Vec<Var>,
    symbols: &Symbols,
) -> Result<Pattern> {
    for Call { call, arguments } in calls {
        let known: VarSet = named.iter().copied().collect();
        if let Some(mention) = symbols.within(arguments).iter().find(|m| !known.contains(m.var)) {
            return Err(symbols.unknown(mention, &known, "bind it before the CALL"));
        }
        named.extend(call.vars());
        rows = rows.call(call.callee, call.args, call.outputs);
    }
    Ok(rows)
}

fn all_blocks(block: &Block) -> Vec<&Block> {
    std::iter::once(block).chain(block.optionals.iter().flat_map(all_blocks)).collect()
}

fn paths<'a>(atoms: &[&'a Atom]) -> impl Iterator<Item = &'a PathAtom> {
    atoms.iter().filter_map(|atom| if let Atom::Path(path) = atom { Some(&**path) } else { None })
}

/// In `A OPTIONAL { B }`, a variable of B that also occurs outside the two must occur in A.
fn check_well_designed(block: &Block, whole: &Span, symbols: &Symbols) -> Result<()> {
    let vars = |span| VarSet::from_iter(symbols.within(span).iter().map(|mention| mention.var));
    for optional in &block.optionals {
        let left = vars(block.span.start..optional.span.start);
        let own = vars(optional.span.clone()).difference(&left);
        let before = symbols.within(whole.start..block.span.start);
        let after = symbols.within(optional.span.end..whole.end);
        if let Some(outside) = before.iter().chain(after).find(|mention| own.contains(mention.var))
        {
            let name = symbols.text(outside.var);
            let message = format!("the pattern is not well designed because of {name}");
            return Err(Diagnostic::semantic(message, outside.span.clone()).with_help(format!(
                "{name} also occurs in an OPTIONAL, and not in the pattern that it extends"
            )));
        }
    }
    Ok(())
}

fn check_path_variables(
    atoms: &[&Atom],
    mentions: &[Mention],
    yielded: &VarSet,
    symbols: &Symbols,
) -> Result<()> {
    let witnesses: VarSet = paths(atoms).filter_map(|path| path.witness).collect();
    let fault = |mention: &Mention, what| {
        let message = format!("{} {what}", symbols.text(mention.var));
        Err(Diagnostic::semantic(message, mention.span.clone()))
    };
    let mut seen = VarSet::new();
    if let Some(again) = mentions.iter().find(|m| witnesses.contains(m.var) && !seen.insert(m.var))
    {
        return fault(again, "is a path, so it cannot occur twice in the pattern");
    }
    let is_path = |var| witnesses.contains(var) || yielded.contains(var);
    let other = symbols.used_as_paths.iter().find(|mention| !is_path(mention.var));
    other.map_or(Ok(()), |other| fault(other, "is not a path of the pattern"))
}

/// The variables that may hold a type which is no object: those that stand for a type, and those
/// that paths of length zero link to one of these or to a constant.
fn maybe_types(atoms: &[&Atom]) -> VarSet {
    let type_of = |atom: &&Atom| match atom {
        Atom::Edge { edge_type, .. } => edge_type.var(),
        _ => None,
    };
    let mut vars: VarSet = atoms.iter().filter_map(type_of).collect();
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for path in paths(atoms) {
            if may_end_in_type(path, &vars) {
                for var in [&path.source, &path.target].into_iter().filter_map(Arg::var) {
                    has_grown |= vars.insert(var);
                }
            }
        }
    }
    vars
}

fn may_end_in_type(path: &PathAtom, maybe_types: &VarSet) -> bool {
    [&path.source, &path.target].iter().any(|end| end.var().is_none_or(|v| maybe_types.contains(v)))
}

/// The block, joined with the rows that it starts from.
fn lower_block(block: Block, start: Pattern, maybe_types: &VarSet) -> Pattern {
    let Block { nodes, mut atoms, conditions, optionals, .. } = block;
    // Whatever these atoms match in a node's place needs no atom of its own.
    let mut covered = HashSet::new();
    let key = |arg: &Arg| match arg {
        Arg::Var(var) => Ok(*var),
        Arg::Const(value) => Err(value.clone()),
    };
    for atom in &mut atoms {
        match atom {
            Atom::Edge { source, target, id, .. } => {
                covered.extend([&*source, target, id].map(key))
            }
            Atom::Label { object, .. } | Atom::Property { object, .. } => {
                covered.extend([key(object)])
            }
            Atom::Path(path) => {
                covered.extend([&path.source, &path.target].map(key));
                if may_end_in_type(path, maybe_types) {
                    path.view = PathView::EdgesAndTypes;
                }
            }
            _ => {}
        }
    }
    atoms.extend(nodes.into_iter().filter(|node| covered.insert(key(node))).map(Atom::Object));
    let mut pattern = Pattern::Atoms(atoms);
    if start != Pattern::unit() {
        pattern =
            if pattern == Pattern::unit() { start } else { Pattern::Join(vec![start, pattern]) };
    }
    optionals.into_iter().fold(pattern.filter_all(conditions), |left, optional| Pattern::LeftJoin {
        left: Box::new(left),
        right: Box::new(lower_block(optional, Pattern::unit(), maybe_types)),
        condition: None,
    })
}

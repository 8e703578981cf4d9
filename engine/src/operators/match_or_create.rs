//! MERGE. Each row sees the writes for the rows before it, yet the pattern is matched for many rows
//! at once.
//!
//! The matches of a *window* of rows are looked up on one snapshot. The rows then take their turns
//! for as long as those matches are sure to be still right. A new node or a new relationship matches
//! just the rows with the same *key*: the same bound ends and equal values. So it is remembered under
//! that, and the window goes on. With `UNWIND [1, 2, 1.0, 3] AS i MERGE (n:L {id: i})` and a node for 2:
//!
//! ```text
//! row    looked up    remembered    result
//! 1      nothing      nothing       creates a, remembers 1 -> a
//! 2      b                          b
//! 1.0    nothing      a             a
//! 3      nothing      nothing       creates c, remembers 3 -> c
//! ```
//!
//! Any other write that the pattern could see ends the window, such as `ON MATCH SET n.id = 0` or a new
//! chain of several relationships. The next window starts at the next row, and is shorter.

use triskel_ir::{
    Atom, Comparison, Direction, Expr, Merge, Pattern, Rules, Value, Var, VarSet, Write,
};
use triskel_storage::Id;

use super::Pipeline;
use super::operands::{Compiled, Operand, Reach, compile, make_all};
use crate::error::{Error, Result};
use crate::runtime::{Batch, BatchSize, Buffer, Context, Map, Table, size_of_value};
use crate::values::{compare, value_key};

/// A window with more matches than this beyond four for each row is given up for a shorter one. Its
/// first rows' writes may leave nothing of them.
const SPARE_MATCHES: usize = 1 << 16;

/// The most rows of a window.
const MOST_ROWS: usize = 4 * BatchSize::LARGEST;

type Key = ([Id; 2], Vec<Value>);

/// A pattern of one node or one relationship, whose matches follow from a row's key.
struct Keyed<'a> {
    /// The ends that the row binds, and whether their order matters.
    ends: Vec<Var>,
    is_directed: bool,
    /// The places of the writes that give the pattern its values.
    values: Vec<usize>,
    /// The labels and keys that the matches depend on, unless that is all of them.
    names: Option<Vec<&'a str>>,
}

fn has_undirected(pattern: &Pattern) -> bool {
    let is_either =
        |atom: &Atom| matches!(atom, Atom::Relationship { direction: Direction::Either, .. });
    matches!(pattern, Pattern::Atoms(atoms) if atoms.iter().any(is_either))
        || pattern.inputs().into_iter().any(has_undirected)
}

fn add_keys<'a>(expr: &'a Expr, keys: &mut Vec<&'a str>) {
    if let Expr::Property { key, .. } = expr {
        keys.push(key);
    }
    expr.operands().iter().for_each(|operand| add_keys(operand, keys));
}

impl<'a> Keyed<'a> {
    fn of(merge: &'a Merge, compiled: &Compiled, rows: &Batch, cx: &Context) -> Option<Self> {
        let (writes, is_directed) =
            (&merge.absent[..merge.making], !has_undirected(&merge.pattern));
        let made: VarSet = writes.iter().flat_map(Write::vars).copied().collect();
        let mut keyed =
            Self { ends: Vec::new(), is_directed, values: Vec::new(), names: Some(Vec::new()) };
        let mut has_edge = false;
        for (at, write) in writes.iter().enumerate() {
            match write {
                Write::CreateNode { name: None, .. } | Write::Let { value: Expr::Var(_), .. } => {}
                // A path has the direction in which its own row names the ends.
                Write::Let { .. } if is_directed => {}
                Write::CreateEdge { source, target, .. }
                    if !std::mem::replace(&mut has_edge, true) =>
                {
                    keyed.ends = vec![source.var()?, target.var()?];
                    keyed.ends.retain(|end| !made.contains(*end));
                }
                Write::SetLabel { label, .. } => {
                    keyed.names.iter_mut().for_each(|all| all.push(label))
                }
                Write::SetProperty { key, value, .. }
                    if value.vars().is_disjoint(&made) && !value.is_volatile() =>
                {
                    let operand @ Operand::Direct(_, reach, _) = &compiled[at].1[1] else {
                        return None;
                    };
                    keyed.values.push(at);
                    keyed.names.iter_mut().for_each(|all| all.push(key));
                    if (0..rows.len()).any(|row| operand.reads((rows, row), cx, |_| false)) {
                        keyed.names.take_if(|_| *reach > Reach::Properties);
                        keyed.names.iter_mut().for_each(|all| add_keys(value, all));
                    }
                }
                _ => return None,
            }
        }
        // Between two new nodes, an undirected relationship may match both ways round.
        (is_directed || !keyed.ends.is_empty()).then_some(keyed)
    }

    /// A row's key, unless it has a value that does not equal just the values with the same key.
    fn key(
        &self,
        compiled: &mut Compiled,
        (rows, row): (&Batch, usize),
        cx: &mut Context,
    ) -> Result<Option<Key>> {
        let (mut ends, mut values) = ([Id::NULL; 2], Vec::with_capacity(self.values.len()));
        for (id, end) in ends.iter_mut().zip(&self.ends) {
            *id = cx.terms.current(rows.get(*end, row))?;
        }
        if !self.is_directed {
            ends.sort_unstable();
        }
        for at in &self.values {
            let value = compiled[*at].1[1].value(rows, row, cx)?;
            let is_itself = compare(Comparison::Equal, Rules::PropertyGraph, &value, &value);
            if is_itself != Some(true) || matches!(value, Value::Multi(_)) {
                return Ok(None);
            }
            values.push(value_key(value));
        }
        Ok(Some((ends, values)))
    }
}

/// The matches of some rows, in the order of those, each with its row's place in `tag`. Nothing if a
/// shorter window should be tried.
fn look_up(
    (plan, tag): (&mut Pipeline, Var),
    mut window: Batch,
    results: &[Var],
    cx: &mut Context,
) -> Result<Option<Table>> {
    let (count, vars, mut found) = (window.len(), [results, &[tag]].concat(), Table::default());
    window.set(tag, (0..count as u64).map(|at| Id::from_bits(at + 1)).collect());
    plan.open(window);
    loop {
        match plan.next(cx) {
            Ok(None) => break,
            Ok(Some(_)) if count > 1 && found.rows.len() > 4 * count + SPARE_MATCHES => {
                return Ok(None);
            }
            Ok(Some(batch)) => found.append(&batch, &vars, cx)?,
            // A row may fail only on what the rows before it are going to change.
            Err(Error::Type(_) | Error::Classified(..)) if count > 1 => return Ok(None),
            Err(error) => return Err(error),
        }
    }
    found.spell_out(cx)?;
    if count == 1 {
        // The plan for a single row keeps no tag.
        found.rows.set(tag, vec![Id::from_bits(1); found.rows.len()]);
    }
    let mut order = Vec::from_iter(0..found.rows.len() as u32);
    order.sort_by_key(|at| found.rows.get(tag, *at as usize));
    found.rows.rearrange(&order);
    Ok(Some(found))
}

/// The rows that a MERGE gives: the row that each comes from, and what it gains.
#[derive(Default)]
struct Results {
    origins: Vec<u32>,
    found: Batch,
}

impl Results {
    fn flush(
        &mut self,
        rows: &Batch,
        vars: &[Var],
        output: &mut Buffer,
        cx: &mut Context,
    ) -> Result<()> {
        let Self { origins, mut found } = std::mem::take(self);
        let mut batch = rows.gather(&origins, output.vars());
        vars.iter().for_each(|var| batch.set(*var, found.take(*var)));
        output.push(&batch, cx)
    }
}

/// A MERGE at run time.
pub(super) struct MatchOrCreate<'a> {
    merge: &'a Merge,
    mentioned: VarSet,
    /// The plan of its pattern, and the variable that numbers the rows in that.
    plan: &'a mut Pipeline,
    tag: Var,
    absent: Compiled<'a>,
    present: Compiled<'a>,
    /// The most rows of the next window.
    size: usize,
}

impl<'a> MatchOrCreate<'a> {
    /// It is given the plan of its pattern and those of its operands.
    pub fn new(
        merge: &'a Merge,
        mentioned: VarSet,
        (plan, others, tag): (&'a mut Pipeline, &'a mut [Pipeline], Var),
        cx: &mut Context,
    ) -> Result<Self> {
        let plans = &mut others.iter_mut();
        let absent = compile(&merge.absent, (plans, tag), cx)?;
        let present = compile(&merge.present, (plans, tag), cx)?;
        Ok(Self { merge, mentioned, plan, tag, absent, present, size: MOST_ROWS })
    }

    /// Makes the MERGE for the next rows, and adds what they become to a buffer.
    pub fn apply(&mut self, mut rows: Batch, output: &mut Buffer, cx: &mut Context) -> Result<()> {
        let Self { merge, mentioned, plan, absent, present, size, .. } = self;
        let (rows, tag, results) = (&mut rows, self.tag, &merge.results[..]);
        let keyed = (rows.len() > 1).then(|| Keyed::of(merge, absent, rows, cx)).flatten();
        let (mut row, mut watched, mut made) = (0, None::<Vec<Id>>, Results::default());
        while row < rows.len() {
            let (first, end) = (row, rows.len().min(row + *size));
            let window =
                rows.gather(&Vec::from_iter(first as u32..end as u32), mentioned.as_slice());
            let Some(Table { rows: found, charge: _held, .. }) =
                look_up((plan, tag), window, results, cx)?
            else {
                *size = ((end - first) / 16).max(1);
                continue;
            };
            let (mut created, mut charge) = (Map::<Key, usize>::default(), cx.budget.charge());
            let (mut at, mut is_over) = (0, false);
            while row < end && !is_over {
                let own = Id::from_bits((row - first + 1) as u64);
                let matches =
                    at..at + found.column(tag)[at..].iter().take_while(|id| **id == own).count();
                let needs_key = !created.is_empty() || (matches.is_empty() && row + 1 < end);
                let key = match keyed.as_ref().filter(|_| needs_key) {
                    Some(keyed) => keyed.key(absent, (rows, row), cx)?,
                    None => None,
                };
                if key.is_none() && !created.is_empty() {
                    is_over = true;
                    break;
                }
                at = matches.end;
                let earlier = key.as_ref().and_then(|key| created.get(key).copied());
                let is_new = matches.is_empty() && earlier.is_none();
                if is_new {
                    make_all(&mut absent[..merge.making], (rows, row), cx)?;
                    is_over = key.is_none();
                    if let Some(key) = key {
                        charge.add(128 + key.1.iter().map(size_of_value).sum::<usize>())?;
                        created.insert(key, row);
                    }
                }
                cx.editor.iter_mut().for_each(|editor| editor.altered.clear());
                let sets = if is_new { &mut absent[merge.making..] } else { &mut present[..] };
                for at in matches.start..matches.end.max(matches.start + 1) {
                    cx.deadline.tick()?;
                    for var in results.iter().filter(|_| !is_new) {
                        let id =
                            earlier.map_or(found.get(*var, at), |earlier| rows.get(*var, earlier));
                        rows.put(*var, row, id);
                    }
                    make_all(sets, (rows, row), cx)?;
                    made.origins.push(row as u32);
                    made.found.append_rows(rows, &[row as u32], results);
                    if made.origins.len() == BatchSize::LARGEST {
                        made.flush(rows, results, output, cx)?;
                    }
                }
                if let Some(editor) = cx.editor.as_mut().filter(|editor| !editor.altered.is_empty())
                {
                    // The store has all of the pattern's own names by now, but a key that is only read may come later.
                    if let Some(names) = keyed.as_ref().and_then(|keyed| keyed.names.as_ref())
                        && watched.as_ref().is_none_or(|ids| ids.len() < names.len())
                    {
                        let ids = names
                            .iter()
                            .map(|name| editor.transaction.find(&Value::Iri((*name).into())));
                        watched =
                            Some(ids.filter_map(Result::transpose).collect::<Result<_, _>>()?);
                    }
                    is_over |= watched
                        .as_ref()
                        .is_none_or(|ids| ids.iter().any(|id| editor.altered.contains(id)));
                }
                row += 1;
            }
            *size = if is_over { (row - first).max(1) } else { MOST_ROWS.min(4 * *size) };
        }
        made.flush(rows, results, output, cx)
    }
}

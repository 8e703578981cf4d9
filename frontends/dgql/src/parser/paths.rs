//! Path patterns and their regular expressions.
//!
//! From loosest to tightest, the operators are `|`, `/`, `^`, and then `*`, `+`, `?` and `{n,m}`.

use triskel_ir::{
    Arg, Atom, Diagnostic, PathAtom, PathExpr, PathMode, PathView, Restrictor, Selector, one_or,
};

use super::Parser;
use super::terms::Words;
use crate::lexer::Kind;
use crate::statement::Block;
use crate::{Result, limits};

const RESTRICTORS: [(&str, Restrictor); 4] = [
    ("WALKS", Restrictor::Walk),
    ("TRAILS", Restrictor::Trail),
    ("SIMPLE", Restrictor::Simple),
    ("ACYCLIC", Restrictor::Acyclic),
];

impl Parser<'_> {
    /// The rest of a path pattern after its first symbol. Gives the node on its right.
    pub(super) fn path(&mut self, left: Arg, is_forward: bool, block: &mut Block) -> Result<Arg> {
        self.expect("[")?;
        let opening = self.peek().start;
        let mode = self.mode()?;
        let witness = self.eat_variable().map(|mention| mention.var);
        let start = self.peek().start;
        let expr = self.alternatives()?;
        limits::PATH_STEPS.check(steps(&expr), &self.since(start))?;
        if mode == PathMode::Listed(Selector::All, Restrictor::Walk) && is_unbounded(&expr) {
            let message = "on a cycle, all walks of this path would go on without end";
            return Err(Diagnostic::semantic(message, self.since(opening))
                .with_help("use ALL TRAILS, ALL SHORTEST or a bound such as {1,5}"));
        }
        self.expect("]")?;
        self.expect("=")?;
        if is_forward {
            self.expect(">")?;
        }
        let right = self.node(block)?;
        let (source, target) =
            if is_forward { (left, right.clone()) } else { (right.clone(), left) };

        let atom =
            PathAtom { mode, witness, ..PathAtom::new(source, expr, target, PathView::Edges) };
        block.atoms.push(Atom::Path(Box::new(atom)));
        Ok(right)
    }

    /// Without a selector it is ANY SHORTEST, which also serves for ANY.
    fn mode(&mut self) -> Result<PathMode> {
        let is_all = self.eat_mode(&["ALL"]);
        let is_any = !is_all && self.eat_mode(&["ANY"]);
        let selector = match (self.eat_mode(&["SHORTEST"]), is_all) {
            (true, true) => Selector::ShortestGroups(1),
            (false, true) => Selector::All,
            (true, false) if !is_any && self.peek().kind == Kind::Integer => {
                let token = self.advance();
                let count =
                    token.text.parse().ok().filter(|count| *count > 0).ok_or_else(|| {
                        Diagnostic::semantic(
                            format!("the number of paths must be from 1 to {}", u32::MAX),
                            token.span(),
                        )
                    })?;
                if self.eat_mode(&["GROUPS", "GROUP"]) {
                    Selector::ShortestGroups(count)
                } else {
                    Selector::Shortest(count)
                }
            }
            (_, false) => Selector::Shortest(1),
        };
        let restrictor = RESTRICTORS.into_iter().find(|(word, _)| self.eat_mode(&[word]));
        Ok(match (selector, restrictor.map_or(Restrictor::Walk, |known| known.1)) {
            (Selector::Shortest(1), Restrictor::Walk) => PathMode::Reachable,
            (selector, restrictor) => PathMode::Listed(selector, restrictor),
        })
    }

    /// A word of a mode is a type's name if no expression can follow it.
    fn eat_mode(&mut self, words: &[&str]) -> bool {
        let next = self.ahead(1);
        (next.kind != Kind::Symbol || next.is_any(&[":", "(", "^", "!"]))
            && self.eat_any(words).is_some()
    }

    fn alternatives(&mut self) -> Result<PathExpr> {
        let sequence =
            |this: &mut Self| Ok(one_or(this.separated("/", Self::step)?, PathExpr::Sequence));
        Ok(one_or(self.separated("|", sequence)?, PathExpr::Alternative))
    }

    fn step(&mut self) -> Result<PathExpr> {
        if self.eat("^") {
            return Ok(self.nested(Self::step)?.inverse());
        }
        let mut expr = if self.eat("(") {
            let inner = self.nested(Self::alternatives)?;
            self.expect(")")?;
            inner
        } else if self.eat("!") {
            self.negated()?
        } else {
            PathExpr::Type(self.step_type()?)
        };
        while let Some(token) = self.eat_any(&["*", "+", "?", "{"]) {
            let (min, max) = match token.text {
                "*" => (0, None),
                "+" => (1, None),
                "?" => (0, Some(1)),
                _ => self.bounds(token.start)?,
            };
            expr = expr.repeat(min, max);
            limits::NESTING.check(height(&expr), &token.span())?;
        }
        Ok(expr)
    }

    fn negated(&mut self) -> Result<PathExpr> {
        if !self.eat("(") {
            return Ok(PathExpr::AnyExcept(vec![self.step_type()?]));
        }
        let types = self.separated("|", Self::step_type)?;
        self.expect(")")?;
        Ok(PathExpr::AnyExcept(types))
    }

    fn step_type(&mut self) -> Result<String> {
        self.eat(":");
        Ok(self.name(Words::Several, "a type")?.1)
    }

    /// The rest of `{n}`, `{n,}` or `{n,m}`.
    fn bounds(&mut self, start: usize) -> Result<(u32, Option<u32>)> {
        let min = self.bound()?;
        let max = match self.eat(",") {
            false => Some(min),
            true if self.peek().is("}") => None,
            true => Some(self.bound()?),
        };
        self.expect("}")?;
        if max.is_some_and(|max| max < min) {
            let message = "the least number of repetitions is above the greatest";
            return Err(Diagnostic::semantic(message, self.since(start)));
        }
        Ok((min, max))
    }

    fn bound(&mut self) -> Result<u32> {
        if self.peek().kind != Kind::Integer {
            return Err(self.unexpected("a number of repetitions"));
        }
        // A number this large meets the limit on steps.
        Ok(self.advance().text.parse().unwrap_or(u32::MAX))
    }
}

fn parts(expr: &PathExpr) -> &[PathExpr] {
    match expr {
        PathExpr::Type(_) | PathExpr::AnyExcept(_) | PathExpr::ToBlank => &[],
        PathExpr::Inverse(inner) | PathExpr::Repeat { inner, .. } => std::slice::from_ref(inner),
        PathExpr::Sequence(parts) | PathExpr::Alternative(parts) => parts,
    }
}

fn is_unbounded(expr: &PathExpr) -> bool {
    matches!(expr, PathExpr::Repeat { max: None, .. }) || parts(expr).iter().any(is_unbounded)
}

fn height(expr: &PathExpr) -> usize {
    1 + parts(expr).iter().map(height).max().unwrap_or(0)
}

/// The number of single steps, with counted repetitions spelled out.
fn steps(expr: &PathExpr) -> usize {
    let once = parts(expr).iter().map(steps).fold(0, usize::saturating_add).max(1);
    match expr {
        PathExpr::Repeat { min, max, .. } => {
            once.saturating_mul(max.unwrap_or(*min).max(1) as usize)
        }
        _ => once,
    }
}

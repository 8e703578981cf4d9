//! The clauses that write.

use triskel_ir::{Diagnostic, Operator, Span};

use super::Parser;
use crate::Result;
use crate::ast::{Change, ExprKind, Update};

impl<'a> Parser<'a> {
    /// The next clause, if it is one that writes.
    pub(super) fn update(&mut self) -> Result<Option<(Update<'a>, Span)>> {
        let first = self.peek();
        let update = if self.eat("CREATE") || self.eat("INSERT") {
            Update::Create(self.commas(Self::named_chain)?)
        } else if self.eat("MERGE") {
            self.merge()?
        } else if self.eat("SET") {
            Update::Change(self.commas(Self::assignment)?)
        } else if self.eat("REMOVE") {
            Update::Change(self.commas(Self::removal)?)
        } else if self.eat("DELETE")
            || self.eat_all(&["DETACH", "DELETE"])
            || self.eat_all(&["NODETACH", "DELETE"])
        {
            Update::Delete { objects: self.commas(Self::expression)?, detach: first.is("DETACH") }
        } else if self.eat("FOREACH") {
            self.nested(Self::for_each)?
        } else {
            return Ok(None);
        };
        Ok(Some((update, self.since(first.start))))
    }

    fn merge(&mut self) -> Result<Update<'a>> {
        let chain = Box::new(self.named_chain()?);
        let (mut on_create, mut on_match) = (Vec::new(), Vec::new());
        while self.eat("ON") {
            let changes = match () {
                () if self.eat("CREATE") => &mut on_create,
                () if self.eat("MATCH") => &mut on_match,
                () => return Err(self.unexpected("CREATE or MATCH")),
            };
            self.expect("SET")?;
            changes.extend(self.commas(Self::assignment)?);
        }
        Ok(Update::Merge { chain, on_create, on_match })
    }

    fn for_each(&mut self) -> Result<Update<'a>> {
        let bar = self.last_bar();
        self.expect("(")?;
        let variable = self.variable()?;
        self.expect("IN")?;
        let list = self.before_bar(bar, Self::expression)?;
        self.expect("|")?;
        let mut body = Vec::new();
        while body.is_empty() || !self.eat(")") {
            body.push(self.update()?.ok_or_else(|| self.unexpected("a clause that writes"))?);
        }
        Ok(Update::ForEach { variable, list, body })
    }

    fn assignment(&mut self) -> Result<Change<'a>> {
        let target = self.suffixed()?;
        match target.kind {
            ExprKind::HasLabels(object, labels) => {
                Ok(Change::Labels { object: *object, labels, present: true, span: target.span })
            }
            ExprKind::Property(..) | ExprKind::Operator(Operator::Subscript, _) => {
                self.expect("=")?;
                Ok(Change::Property { target, value: Some(self.expression()?) })
            }
            ExprKind::Variable(_) if self.peek().is_any(&["=", "+="]) => {
                let replace = self.advance().is("=");
                Ok(Change::Properties { object: target, map: self.expression()?, replace })
            }
            _ => Err(Diagnostic::syntax("this cannot be set", target.span)
                .with_help("expected n.key = value, n = map, n += map or n:Label")),
        }
    }

    fn removal(&mut self) -> Result<Change<'a>> {
        let target = self.suffixed()?;
        match target.kind {
            ExprKind::HasLabels(object, labels) => {
                Ok(Change::Labels { object: *object, labels, present: false, span: target.span })
            }
            ExprKind::Property(..) | ExprKind::Operator(Operator::Subscript, _) => {
                Ok(Change::Property { target, value: None })
            }
            _ => Err(Diagnostic::syntax("this cannot be removed", target.span)
                .with_help("expected n.key or n:Label")),
        }
    }
}

//! Node and edge patterns, as atoms over the store.
//!
//! `{key: value}` matches by value, so it is a property atom and a comparison.

use triskel_ir::{Arg, Atom, Comparison, Diagnostic, Expr, Operator, Rules, Value};

use super::Parser;
use super::terms::Words;
use crate::lexer::Kind;
use crate::statement::Block;
use crate::{Result, limits};

impl Parser<'_> {
    /// Patterns and OPTIONALs. The commas between them may be left out.
    pub(super) fn block(&mut self) -> Result<Block> {
        let start = self.peek().start;
        let mut block = Block::default();
        self.chain(&mut block)?;
        while self.eat(",") || self.peek().is_any(&["(", "OPTIONAL"]) {
            if self.eat("OPTIONAL") {
                self.expect("{")?;
                block.optionals.push(self.nested(Self::block)?);
                self.expect("}")?;
            } else {
                self.chain(&mut block)?;
            }
        }
        block.span = self.since(start);
        Ok(block)
    }

    /// Nodes linked by edges and paths.
    fn chain(&mut self, block: &mut Block) -> Result<()> {
        let mut left = self.node(block)?;
        while let Some(arrow) = self.eat_any(&["-", "<", "=", "<="]) {
            let is_forward = arrow.is_any(&["-", "="]);
            left = if arrow.is_any(&["=", "<="]) {
                self.path(left, is_forward, block)?
            } else {
                self.edge(left, is_forward, block)?
            };
        }
        Ok(())
    }

    pub(super) fn node(&mut self, block: &mut Block) -> Result<Arg> {
        self.nodes += 1;
        limits::NODES.check(self.nodes, &self.peek().span())?;
        self.expect("(")?;
        let node = match self.eat_variable() {
            Some(mention) => mention.var.into(),
            None if self.peek().is_any(&[")", ":", "{"]) => self.hidden(),
            None => Arg::Const(self.node_constant()?),
        };
        while self.eat(":") {
            let label = Arg::iri(self.name(Words::Several, "a label")?.1);
            self.repeat(node.constant(), 1)?;
            block.atoms.push(Atom::Label { object: node.clone(), label });
        }
        self.properties(&node, block)?;
        self.expect(")")?;
        block.nodes.push(node.clone());
        Ok(node)
    }

    pub(super) fn node_constant(&mut self) -> Result<Value> {
        let span = self.peek().span();
        let value = self.object(Words::Several, "a variable, a name or a value")?;
        if value.as_term(&mut String::new()).is_none() {
            return Err(Diagnostic::semantic("a node must be a name or a single value", span));
        }
        Ok(value)
    }

    /// The rest of an edge pattern after its first symbol. Gives the node on its right.
    fn edge(&mut self, left: Arg, is_forward: bool, block: &mut Block) -> Result<Arg> {
        if !is_forward {
            self.expect("-")?;
        }
        let (id, edge_type) = if self.eat("[") {
            let id = self.edge_id();
            let edge_type = self.edge_type()?;
            self.properties(&id, block)?;
            self.expect("]")?;
            self.expect("-")?;
            (id, edge_type)
        } else {
            self.eat("-");
            (self.hidden(), self.hidden())
        };
        if is_forward {
            self.expect(">")?;
        }
        let right = self.node(block)?;
        let (source, target) =
            if is_forward { (left, right.clone()) } else { (right.clone(), left) };
        block.atoms.push(Atom::Edge { source, edge_type, target, id });
        Ok(right)
    }

    fn edge_id(&mut self) -> Arg {
        if let Some(edge @ Value::Edge(_)) = self.numbered() {
            self.advance();
            return Arg::Const(edge);
        }
        self.eat_variable().map_or_else(|| self.hidden(), |mention| mention.var.into())
    }

    pub(super) fn edge_type(&mut self) -> Result<Arg> {
        let has_colon = self.eat(":");
        if self.peek().is("TYPE") && self.ahead(1).is("(") {
            self.advance();
            self.advance();
            let var = self.variable()?.var;
            self.expect(")")?;
            Ok(var.into())
        } else if has_colon && self.peek().kind == Kind::Variable {
            Ok(self.variable()?.var.into())
        } else if has_colon || self.peek().kind.is_name() {
            Ok(Arg::iri(self.name(Words::Several, "a type")?.1))
        } else {
            Ok(self.hidden())
        }
    }

    fn properties(&mut self, object: &Arg, block: &mut Block) -> Result<()> {
        if !self.eat("{") || self.eat("}") {
            return Ok(());
        }
        self.separated(",", |this| {
            let key = Arg::iri(this.name(Words::Several, "a key")?.1);
            this.expect(":")?;
            let value = this.hidden();
            let operands = [value.clone().into(), Expr::Const(this.property_value()?)];
            let equal = Operator::Compare(Comparison::Equal, Rules::DomainGraph);
            block.conditions.push(Expr::op(equal, operands));
            this.repeat(object.constant(), 1)?;
            block.atoms.push(Atom::Property { object: object.clone(), key, value });
            Ok(())
        })?;
        self.expect("}")
    }

    fn hidden(&mut self) -> Arg {
        self.symbols.variables.hidden().into()
    }
}

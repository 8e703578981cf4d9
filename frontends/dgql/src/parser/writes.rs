//! INSERT, SET and DELETE, as writes to the store.
//!
//! In INSERT, a variable that is not bound yet stands for a new node or edge, and later parts of
//! the same statement can use it. That is how edges on edges are made.

use triskel_ir::{Diagnostic, Expr, PropertyView::Stored, Value, Var, VarSet, Write};

use super::Parser;
use super::terms::Words;
use crate::Result;
use crate::lexer::Kind;
use crate::statement::{Mention, Writes};

pub(super) const CLAUSES: &[&str] = &["INSERT", "SET", "DELETE", "DETACH"];

struct Draft {
    known: VarSet,
    created: Vec<Var>,
    clause: Vec<Write>,
}

impl Parser<'_> {
    /// The writing clauses that come next, where the pattern binds `known`.
    pub(super) fn writes(&mut self, known: VarSet) -> Result<Writes> {
        let mut draft = Draft { known, created: Vec::new(), clause: Vec::new() };
        let mut clauses = Vec::new();
        while let Some(keyword) = self.eat_any(CLAUSES) {
            let detach = keyword.is("DETACH");
            if detach {
                self.expect("DELETE")?;
            }
            loop {
                match keyword {
                    _ if keyword.is("INSERT") => self.insert(&mut draft)?,
                    _ if keyword.is("SET") => self.set(&mut draft)?,
                    _ => self.delete(detach, &mut draft)?,
                }
                if !(self.eat(",") || (keyword.is("INSERT") && self.peek().is("("))) {
                    break;
                }
            }
            clauses.push(std::mem::take(&mut draft.clause));
        }
        Ok(Writes { clauses, created: draft.created })
    }

    fn known(&self, mention: &Mention, draft: &Draft) -> Result<Expr> {
        if draft.known.contains(mention.var) {
            return Ok(mention.var.into());
        }
        let help = "neither MATCH nor an earlier part of INSERT binds it";
        Err(self.symbols.unknown(mention, &draft.known, help))
    }

    /// An expression over the variables so far.
    fn value(&mut self, draft: &Draft) -> Result<Expr> {
        let written = self.written(false)?;
        for mention in self.symbols.within(written.span) {
            self.known(mention, draft)?;
        }
        Ok(written.expr)
    }

    /// The variable for something new.
    fn fresh(&mut self, mention: Option<Mention>, draft: &mut Draft) -> Var {
        let Some(Mention { var, .. }) = mention else { return self.symbols.variables.hidden() };
        draft.known.insert(var);
        draft.created.push(var);
        var
    }

    /// Nodes linked by new edges.
    fn insert(&mut self, draft: &mut Draft) -> Result<()> {
        let mut left = self.inserted_node(draft)?;
        while let Some(arrow) = self.eat_any(&["-", "<"]) {
            if arrow.is("<") {
                self.expect("-")?;
            }
            if !self.eat("[") {
                return Err(self.unexpected("`[` and the new edge's type"));
            }
            let name = self.eat_variable();
            let (start, before) = (self.peek().start, self.at);
            let edge_type = self.edge_type()?;
            if self.at == before {
                return Err(self.unexpected("the new edge's type"));
            }
            for mention in self.symbols.within(self.since(start)) {
                self.known(mention, draft)?;
            }
            let properties = self.inserted_properties(draft)?;
            self.expect("]")?;
            self.expect("-")?;
            if arrow.is("-") {
                self.expect(">")?;
            }
            let right = self.inserted_node(draft)?;
            if let Some(name) = name.as_ref().filter(|name| draft.known.contains(name.var)) {
                let message = format!("{} is bound already", self.symbols.text(name.var));
                return Err(Diagnostic::semantic(message, name.span.clone())
                    .with_help("a new edge needs a new variable"));
            }
            let var = self.fresh(name, draft);
            let other = std::mem::replace(&mut left, right.clone());
            let (source, target) = if arrow.is("-") { (other, right) } else { (right, other) };
            let edge_type = edge_type.into();
            draft.clause.push(Write::CreateEdge { var, source, edge_type, target, view: Stored });
            draft.set(&var.into(), properties);
        }
        Ok(())
    }

    fn inserted_node(&mut self, draft: &mut Draft) -> Result<Expr> {
        self.expect("(")?;
        let variable = self.eat_variable();
        let constant = match variable {
            None if !self.peek().is_any(&[")", ":", "{"]) => Some(self.node_constant()?),
            _ => None,
        };
        let mut labels = Vec::new();
        while self.eat(":") {
            labels.push(self.name(Words::Several, "a label")?.1);
        }
        let properties = self.inserted_properties(draft)?;
        self.expect(")")?;
        let node = match (variable, constant) {
            (Some(Mention { var, .. }), _) if draft.known.contains(var) => var.into(),
            (variable, name @ (None | Some(Value::Iri(_)))) => {
                let var = self.fresh(variable, draft);
                draft.clause.push(Write::CreateNode { var, name: name.map(Expr::Const) });
                var.into()
            }
            (_, Some(value)) => Expr::Const(value),
        };
        self.repeat(node.constant(), labels.len() + properties.len())?;
        labels.into_iter().for_each(|label| draft.label(&node, label, true));
        draft.set(&node, properties);
        Ok(node)
    }

    fn inserted_properties(&mut self, draft: &Draft) -> Result<Vec<(String, Expr)>> {
        if !self.eat("{") || self.eat("}") {
            return Ok(Vec::new());
        }
        let properties = self.separated(",", |this| {
            let key = this.name(Words::Several, "a key")?.1;
            this.expect(":")?;
            let is_words = this.peek().kind == Kind::Word && !this.ahead(1).is("(");
            Ok((
                key,
                if is_words { Expr::Const(this.property_value()?) } else { this.value(draft)? },
            ))
        })?;
        self.expect("}")?;
        Ok(properties)
    }

    /// A variable, a name, or an object's number.
    fn target(&mut self, draft: &Draft) -> Result<Expr> {
        match self.eat_variable() {
            Some(mention) => self.known(&mention, draft),
            None => self.object(Words::One, "a variable or a name").map(Expr::Const),
        }
    }

    /// Any `:label`s after an object. Tells whether there was one.
    fn labels(&mut self, object: &Expr, present: bool, draft: &mut Draft) -> Result<bool> {
        let start = self.at;
        while self.eat(":") {
            self.repeat(object.constant(), 1)?;
            draft.label(object, self.name(Words::One, "a label")?.1, present);
        }
        Ok(self.at > start)
    }

    fn set(&mut self, draft: &mut Draft) -> Result<()> {
        let object = self.target(draft)?;
        if self.labels(&object, true, draft)? {
            return Ok(());
        }
        if !self.eat(".") {
            return Err(self.unexpected("`.key = value` or `:label`"));
        }
        let key = self.name(Words::One, "a key")?.1;
        self.expect("=")?;
        let value = self.value(draft)?;
        draft.set(&object, vec![(key, value)]);
        Ok(())
    }

    fn delete(&mut self, detach: bool, draft: &mut Draft) -> Result<()> {
        let object = self.target(draft)?;
        if self.eat(".") {
            let key = self.name(Words::One, "a key")?.1;
            draft.set(&object, vec![(key, Expr::Const(Value::Null))]);
        } else if !self.labels(&object, false, draft)? {
            draft.clause.push(Write::Delete { object, detach });
        }
        Ok(())
    }
}

impl Draft {
    fn label(&mut self, object: &Expr, label: String, present: bool) {
        self.clause.push(Write::SetLabel { object: object.clone(), label, present, view: Stored });
    }

    fn set(&mut self, object: &Expr, properties: Vec<(String, Expr)>) {
        let set =
            |(key, value)| Write::SetProperty { object: object.clone(), key, value, view: Stored };
        self.clause.extend(properties.into_iter().map(set));
    }
}

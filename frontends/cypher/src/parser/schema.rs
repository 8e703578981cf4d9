//! The commands for indexes and constraints, in the forms of Neo4j 5 and the older ones.

use triskel_ir::{Diagnostic, Entity, RuleKind, Search};

use super::Parser;
use crate::ast::{Definition, Element, Labels, Name, RuleName, Statement};
use crate::lexer::Kind;
use crate::{Result, fault};

pub(super) const INDEX_KINDS: &[&str] =
    &["RANGE", "BTREE", "TEXT", "POINT", "LOOKUP", "FULLTEXT", "VECTOR"];

impl<'a> Parser<'a> {
    /// The statement, if it is such a command.
    pub(super) fn schema_command(&mut self) -> Result<Option<Statement<'a>>> {
        if self.eat("DROP") {
            return self.drop_command().map(Some);
        }
        // `CREATE index = (a)` names a path.
        if !self.peek().is("CREATE") || !self.ahead(1).kind.is_identifier() || self.ahead(2).is("=")
        {
            return Ok(None);
        }
        self.advance();
        let word = self.peek();
        let definition = if self.eat("CONSTRAINT") {
            self.constraint()?
        } else if word.is("INDEX") || word.is_any(INDEX_KINDS) {
            self.index()?
        } else {
            return Err(self.unexpected("a pattern, INDEX, CONSTRAINT, DATABASE, USER or ROLE"));
        };
        let options = self.after("OPTIONS")?;
        Ok(Some(Statement::Define(Box::new(Definition { options, ..definition }))))
    }

    fn drop_command(&mut self) -> Result<Statement<'a>> {
        let is_constraint = self.eat("CONSTRAINT");
        if !is_constraint && !self.eat("INDEX") {
            return Err(self.unexpected("INDEX, CONSTRAINT, DATABASE, USER or ROLE"));
        }
        if self.peek().is("ON") && self.ahead(1).is_any(&[":", "("]) {
            return Err(self.refuse("DROP without a name"));
        }
        let name = self.rule_name()?;
        Ok(Statement::Drop { name, is_constraint, if_present: self.eat_all(&["IF", "EXISTS"]) })
    }

    fn rule_name(&mut self) -> Result<RuleName<'a>> {
        match self.peek().kind {
            Kind::Parameter => Ok(RuleName::Parameter(self.parameter("name".into()))),
            _ => self.variable().map(RuleName::Written),
        }
    }

    /// The name and IF NOT EXISTS, as far as they are given.
    fn heading(&mut self, kind: RuleKind) -> Result<Definition<'a>> {
        let is_unnamed = self.sees(0, &["IF", "NOT"]) || self.ahead(1).is_any(&["(", ":"]);
        let name = (!is_unnamed).then(|| self.rule_name()).transpose()?;
        let if_absent = self.eat_all(&["IF", "NOT", "EXISTS"]);
        if !self.eat("ON") {
            self.expect("FOR")?;
        }
        let (entity, labels, keys) = (Entity::Node, Vec::new(), Vec::new());
        Ok(Definition { name, if_absent, kind, entity, labels, keys, options: None })
    }

    /// Reads `(n:Label)` or `()-[r:TYPE]-()`, and gives the variable.
    fn subject(&mut self, definition: &mut Definition<'a>) -> Result<Name<'a>> {
        let start = self.peek().start;
        let mut element = self.node()?;
        if self.peek().is_any(&["-", "<"]) {
            (element, definition.entity) = (self.relationship()?.element, Entity::Relationship);
            self.node()?;
        }
        let is_look_up = definition.kind == RuleKind::Index("LOOKUP".to_owned());
        let Element { variable: Some(variable), labels, properties: None, condition: None, .. } =
            element
        else {
            return Err(self.bad_subject(start));
        };
        let is_search = matches!(definition.kind, RuleKind::Search(_));
        definition.labels = match labels {
            None if is_look_up || is_search => Vec::new(),
            Some(Labels::Name(label)) if !is_look_up => vec![label],
            Some(Labels::Or(labels)) if is_search => {
                let name = |label| if let Labels::Name(name) = label { Some(name) } else { None };
                let names = labels.into_iter().map(name).collect::<Option<_>>();
                names.ok_or_else(|| self.bad_subject(start))?
            }
            _ => return Err(self.bad_subject(start)),
        };
        Ok(variable)
    }

    fn bad_subject(&self, start: usize) -> Diagnostic {
        Diagnostic::syntax("an index or a constraint is for one label or type", self.since(start))
            .with_help("expected (n:Label) or ()-[r:TYPE]-(); a full-text or vector index may have (n:A|B) or (n)")
    }

    /// `n.key`, or any number of those in brackets of either kind.
    fn keys(&mut self, variable: &Name) -> Result<Vec<Name<'a>>> {
        let brackets = [["(", ")"], ["[", "]"]].into_iter().find(|[open, _]| self.eat(open));
        let keys = self.commas(|this| {
            let used = this.variable()?;
            if used.text != variable.text {
                let message = format!("unknown variable {}", used.text);
                return Err(fault("UndefinedVariable", message, &used.span));
            }
            this.expect(".")?;
            this.name("a key")
        })?;
        if let Some([_, close]) = brackets {
            self.expect(close)?;
        }
        Ok(keys)
    }

    fn index(&mut self) -> Result<Definition<'a>> {
        let word = self.peek().is_any(INDEX_KINDS).then(|| self.advance());
        let kind = word.filter(|word| !word.is("BTREE")).map_or("RANGE", |word| word.text);
        self.expect("INDEX")?;
        let kind = kind.to_ascii_uppercase();
        let search = Search::named(&kind);
        let mut definition =
            self.heading(search.clone().map_or(RuleKind::Index(kind), RuleKind::Search))?;
        if search.is_none() && self.eat(":") {
            definition.labels = vec![self.name("a label")?];
            self.expect("(")?;
            definition.keys = self.commas(|this| this.name("a key"))?;
            return self.expect(")").map(|()| definition);
        }
        let variable = self.subject(&mut definition)?;
        self.expect("ON")?;
        if let Some(Search::FullText(_)) = search {
            self.expect("EACH")?;
        }
        if search.is_some() || !definition.labels.is_empty() {
            definition.keys = self.keys(&variable)?;
            if let (Some(Search::Vector(_)), Some(second)) = (search, definition.keys.get(1)) {
                return Err(Diagnostic::syntax("a vector index has one key", second.span.clone()));
            }
            return Ok(definition);
        }
        self.eat("EACH");
        let function = if definition.entity == Entity::Node { "labels" } else { "type" };
        [function, "(", &variable.text, ")"].iter().try_for_each(|text| self.expect(text))?;
        Ok(definition)
    }

    fn constraint(&mut self) -> Result<Definition<'a>> {
        let mut definition = self.heading(RuleKind::Required)?;
        let variable = self.subject(&mut definition)?;
        if !self.eat("ASSERT") {
            self.expect("REQUIRE")?;
        }
        let is_exists = self.peek().is("EXISTS") && self.ahead(1).is("(") && self.eat("EXISTS");
        definition.keys = self.keys(&variable)?;
        if is_exists || self.eat_all(&["IS", "NOT", "NULL"]) {
            return Ok(definition);
        }
        if self.peek().is("::") || self.ahead(1).is_any(&["::", "TYPED"]) {
            return Err(self.refuse("a constraint on a property's type"));
        }
        self.expect("IS")?;
        _ = self.eat("NODE") || self.eat("RELATIONSHIP") || self.eat("REL");
        definition.kind = match () {
            () if self.eat("UNIQUE") => RuleKind::Unique,
            () if self.eat("KEY") => RuleKind::Key,
            () => return Err(self.unexpected("UNIQUE, KEY or NOT NULL")),
        };
        Ok(definition)
    }
}

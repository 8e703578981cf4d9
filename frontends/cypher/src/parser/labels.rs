//! Label expressions, and the names of types.

use triskel_ir::{ValueType, one_or};

use super::Parser;
use crate::Result;
use crate::ast::{Labels, TypeName};

const TYPE_NAMES: &[(&[&str], ValueType)] = &[
    (&["BOOLEAN"], ValueType::Boolean),
    (&["BOOL"], ValueType::Boolean),
    (&["INTEGER"], ValueType::Integer),
    (&["INT"], ValueType::Integer),
    (&["FLOAT"], ValueType::Float),
    (&["STRING"], ValueType::String),
    (&["VARCHAR"], ValueType::String),
    (&["LIST"], ValueType::List),
    (&["ARRAY"], ValueType::List),
    (&["MAP"], ValueType::Map),
    (&["NODE"], ValueType::Node),
    (&["RELATIONSHIP"], ValueType::Relationship),
    (&["PATH"], ValueType::Path),
    (&["POINT"], ValueType::Point),
    (&["DATE"], ValueType::Date),
    (&["LOCAL", "TIME"], ValueType::LocalTime),
    (&["ZONED", "TIME"], ValueType::Time),
    (&["LOCAL", "DATETIME"], ValueType::LocalDateTime),
    (&["ZONED", "DATETIME"], ValueType::DateTime),
    (&["DURATION"], ValueType::Duration),
    (&["ANY"], ValueType::Any),
];

impl<'a> Parser<'a> {
    /// A label expression after its colon or its IS, with any more `:Label`.
    pub(super) fn labels(&mut self) -> Result<Labels<'a>> {
        let mut all = vec![self.label_choice()?];
        while self.eat(":") {
            all.push(self.label_choice()?);
        }
        Ok(one_or(all, Labels::And))
    }

    /// Whether a bar is next that does not end the condition of a comprehension.
    fn eat_bar(&mut self) -> bool {
        self.bar != Some(self.at) && self.eat("|")
    }

    pub(super) fn label_choice(&mut self) -> Result<Labels<'a>> {
        let mut choices = Vec::new();
        while choices.is_empty() || self.eat_bar() {
            if !choices.is_empty() {
                self.eat(":");
            }
            let mut all = vec![self.label()?];
            while self.eat("&") {
                all.push(self.label()?);
            }
            choices.push(one_or(all, Labels::And));
        }
        Ok(one_or(choices, Labels::Or))
    }

    fn label(&mut self) -> Result<Labels<'a>> {
        if self.eat("%") {
            Ok(Labels::Any)
        } else if self.eat("!") {
            Ok(Labels::Not(Box::new(self.nested(Self::label)?)))
        } else if self.eat("(") {
            let inner = self.nested(Self::label_choice)?;
            self.expect(")").map(|()| inner)
        } else if self.peek().text.starts_with('$') {
            Err(self.refuse("a label or a type from an expression"))
        } else {
            self.name("a label or a type").map(Labels::Name)
        }
    }

    /// The choices after `IS ::`.
    pub(super) fn type_names(&mut self) -> Result<Vec<TypeName>> {
        let mut choices = Vec::new();
        while choices.is_empty() || self.eat_bar() {
            let known = TYPE_NAMES.iter().find(|(words, _)| self.eat_all(words));
            let base = known.ok_or_else(|| self.unexpected("a type, such as INTEGER"))?.1;
            let mut elements = None;
            if base == ValueType::List && self.eat("<") {
                elements = Some(self.nested(Self::type_names)?);
                self.expect(">")?;
            }
            let is_nullable = !(self.eat_all(&["NOT", "NULL"]) || self.eat("!"));
            choices.push(TypeName { base, elements, is_nullable });
        }
        Ok(choices)
    }
}

//! Label expressions.

use triskel_ir::one_or;

use super::Parser;
use crate::Result;
use crate::ast::Labels;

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
    pub(super) fn eat_bar(&mut self) -> bool {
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
}

//! Operators, by precedence climbing.
//!
//! A run of AND, of OR or of comparisons is one node, however long it is. The other binary
//! operators group to the left, `^` included.

use triskel_ir::Rules::PropertyGraph;
use triskel_ir::{Arithmetic, Comparison, Operator, Value};

use super::Parser;
use crate::Result;
use crate::ast::{Call, Connective, Expr, ExprKind, Name, Predicate, Quality};
use crate::lexer::Kind;

/// The first is the default.
pub(super) const NORMAL_FORMS: [&str; 4] = ["NFC", "NFD", "NFKC", "NFKD"];

/// How tightly an operator binds, from loosest to tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Whole,
    Or,
    Xor,
    And,
    Not,
    Comparison,
    Predicate,
    Sum,
    Product,
    Power,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Infix {
    Logic(Connective),
    Compare(Comparison),
    Operator(Operator),
    /// `=~`, which is a function of the library.
    Matches,
    /// The start of `IS NULL`, of a type predicate or of a label test.
    Is,
    /// `::` before a type.
    Typed,
}

const fn arithmetic(op: Arithmetic) -> Infix {
    Infix::Operator(Operator::Arithmetic(op, PropertyGraph))
}

const INFIXES: &[(&[&str], Level, Infix)] = &[
    (&["OR"], Level::Or, Infix::Logic(Connective::Or)),
    (&["XOR"], Level::Xor, Infix::Logic(Connective::Xor)),
    (&["AND"], Level::And, Infix::Logic(Connective::And)),
    (&["="], Level::Comparison, Infix::Compare(Comparison::Equal)),
    (&["<>"], Level::Comparison, Infix::Compare(Comparison::NotEqual)),
    (&["!="], Level::Comparison, Infix::Compare(Comparison::NotEqual)),
    (&["<"], Level::Comparison, Infix::Compare(Comparison::Less)),
    (&["<="], Level::Comparison, Infix::Compare(Comparison::LessOrEqual)),
    (&[">"], Level::Comparison, Infix::Compare(Comparison::Greater)),
    (&[">="], Level::Comparison, Infix::Compare(Comparison::GreaterOrEqual)),
    (&["IS"], Level::Predicate, Infix::Is),
    (&["::"], Level::Predicate, Infix::Typed),
    (&["IN"], Level::Predicate, Infix::Operator(Operator::InList)),
    (&["=~"], Level::Predicate, Infix::Matches),
    (&["STARTS", "WITH"], Level::Predicate, Infix::Operator(Operator::StartsWith(PropertyGraph))),
    (&["ENDS", "WITH"], Level::Predicate, Infix::Operator(Operator::EndsWith(PropertyGraph))),
    (&["CONTAINS"], Level::Predicate, Infix::Operator(Operator::Contains(PropertyGraph))),
    (&["+"], Level::Sum, arithmetic(Arithmetic::Add)),
    (&["-"], Level::Sum, arithmetic(Arithmetic::Subtract)),
    (&["||"], Level::Sum, Infix::Operator(Operator::Concatenate)),
    (&["*"], Level::Product, arithmetic(Arithmetic::Multiply)),
    (&["/"], Level::Product, arithmetic(Arithmetic::Divide)),
    (&["%"], Level::Product, arithmetic(Arithmetic::Remainder)),
    (&["^"], Level::Power, arithmetic(Arithmetic::Power)),
];

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<Expr<'a>> {
        self.above(Level::Whole)
    }

    /// An expression whose operators all bind more tightly than `floor`.
    fn above(&mut self, floor: Level) -> Result<Expr<'a>> {
        self.nested(|this| {
            let start = this.peek().start;
            let mut left = if floor <= Level::Not && this.eat("NOT") {
                let operand = this.above(Level::Not)?;
                this.finish(start, ExprKind::Logic(Connective::Not, vec![operand]))?
            } else {
                this.signed()?
            };
            while let Some((level, infix)) = this.eat_infix(|level, _| level > floor) {
                let kind = this.operation(left, level, infix)?;
                left = this.finish(start, kind)?;
            }
            Ok(left)
        })
    }

    fn eat_infix(&mut self, wanted: impl Fn(Level, Infix) -> bool) -> Option<(Level, Infix)> {
        let &(tokens, level, infix) = INFIXES.iter().find(|(tokens, ..)| self.sees(0, tokens))?;
        (wanted(level, infix) && self.eat_all(tokens)).then_some((level, infix))
    }

    /// The comparison or the string test that is next, if one is.
    pub(super) fn eat_predicate(&mut self) -> Option<Predicate> {
        let is_predicate = |level, infix| {
            matches!(
                (level, infix),
                (_, Infix::Compare(_)) | (Level::Predicate, Infix::Operator(_) | Infix::Matches)
            )
        };
        match self.eat_infix(is_predicate)?.1 {
            Infix::Compare(op) => Some(Predicate::Operator(Operator::Compare(op, PropertyGraph))),
            Infix::Operator(function) => Some(Predicate::Operator(function)),
            _ => Some(Predicate::Matches),
        }
    }

    /// The rest of an operation, after its left operand and its operator.
    fn operation(&mut self, left: Expr<'a>, level: Level, infix: Infix) -> Result<ExprKind<'a>> {
        Ok(match infix {
            Infix::Logic(connective) => {
                let mut operands = vec![left, self.above(level)?];
                while connective != Connective::Xor
                    && self.eat_infix(|_, next| next == infix).is_some()
                {
                    operands.push(self.above(level)?);
                }
                ExprKind::Logic(connective, operands)
            }
            Infix::Compare(op) => {
                let mut rest = vec![(op, self.above(level)?)];
                while let Some((_, Infix::Compare(op))) = self.eat_infix(|next, _| next == level) {
                    rest.push((op, self.above(level)?));
                }
                ExprKind::Comparison(Box::new(left), rest)
            }
            Infix::Matches => {
                let name = Name { text: "=~".into(), is_prefixed: false, span: left.span.clone() };
                ExprKind::Call(Box::new(Call {
                    name,
                    distinct: false,
                    args: vec![left, self.above(level)?],
                }))
            }
            Infix::Operator(function) => {
                ExprKind::Operator(function, vec![left, self.above(level)?])
            }
            Infix::Is => self.is_test(left)?,
            Infix::Typed => ExprKind::Is(Box::new(left), Quality::Typed(self.type_names()?)),
        })
    }

    /// What follows IS or IS NOT, unless that is a label.
    pub(super) fn quality(&mut self) -> Result<Option<Quality>> {
        if self.eat("::") || self.eat("TYPED") {
            return Ok(Some(Quality::Typed(self.type_names()?)));
        }
        let form = NORMAL_FORMS.into_iter().find(|form| self.eat_all(&[form, "NORMALIZED"]));
        let form = form.or_else(|| self.eat("NORMALIZED").then_some(NORMAL_FORMS[0]));
        Ok(form.map(Quality::Normalized).or_else(|| self.eat("NULL").then_some(Quality::Null)))
    }

    /// Whether the token so far ahead starts an operand, and cannot go on from one.
    pub(super) fn starts_operand(&self, ahead: usize) -> bool {
        let token = self.ahead(ahead);
        (token.kind.is_identifier()
            || matches!(token.kind, Kind::Number | Kind::String | Kind::Parameter))
            && !INFIXES.iter().any(|(tokens, ..)| self.sees(ahead, tokens))
    }

    fn is_test(&mut self, operand: Expr<'a>) -> Result<ExprKind<'a>> {
        let (start, mut is_negated) = (operand.span.start, self.eat("NOT"));
        let test = match self.quality()? {
            Some(Quality::Null) => {
                is_negated = !is_negated;
                ExprKind::Operator(Operator::IsBound, vec![operand])
            }
            Some(quality) => ExprKind::Is(Box::new(operand), quality),
            None if is_negated => return Err(self.unexpected("NULL, :: or NORMALIZED")),
            None => ExprKind::HasLabels(Box::new(operand), self.label_choice()?),
        };
        Ok(match is_negated {
            true => ExprKind::Logic(Connective::Not, vec![self.finish(start, test)?]),
            false => test,
        })
    }

    /// An operand with any signs before it. A minus before a number is part of the literal.
    fn signed(&mut self) -> Result<Expr<'a>> {
        let sign = self.peek();
        if !sign.is_any(&["+", "-"]) || (sign.is("-") && self.ahead(1).kind == Kind::Number) {
            return self.suffixed();
        }
        self.advance();
        let operand = self.nested(Self::signed)?;
        let kind = if sign.is("-") {
            ExprKind::Operator(Operator::Negate(PropertyGraph), vec![operand])
        } else {
            let one = Expr::new(ExprKind::Literal(1.into()), sign.span());
            ExprKind::Operator(
                Operator::Arithmetic(Arithmetic::Multiply, PropertyGraph),
                vec![operand, one],
            )
        };
        self.finish(sign.start, kind)
    }

    /// An operand with its keys, subscripts and labels.
    pub(super) fn suffixed(&mut self) -> Result<Expr<'a>> {
        let start = self.peek().start;
        let mut expr = self.operand()?;
        loop {
            let kind = if self.eat(".") {
                ExprKind::Property(Box::new(expr), self.name("a key")?)
            } else if self.eat("[") {
                self.subscript(expr)?
            } else if self.eat(":") {
                ExprKind::HasLabels(Box::new(expr), self.labels()?)
            } else {
                return Ok(expr);
            };
            expr = self.finish(start, kind)?;
        }
    }

    /// The rest of `[position]` or `[from..to]`.
    fn subscript(&mut self, list: Expr<'a>) -> Result<ExprKind<'a>> {
        let bound = |this: &mut Self, end, default: i64| match this.peek() {
            next if next.is(end) => {
                Ok(Expr::new(ExprKind::Literal(Value::Integer(default)), next.span()))
            }
            _ => this.expression(),
        };
        let first = bound(self, "..", 0)?;
        let kind = if self.eat("..") {
            let operands = vec![list, first, bound(self, "]", i64::MAX)?];
            ExprKind::Operator(Operator::Slice, operands)
        } else {
            ExprKind::Operator(Operator::Subscript, vec![list, first])
        };
        self.expect("]").map(|()| kind)
    }
}

//! Random expressions in the IR. None of them can fail, whatever its variables hold.

use triskel_ir::{Arithmetic, Comparison, Expr, Names, Operator, PropertyView, Rules, Var, VarSet};

use super::algebra::{Generator, Pool};
use super::dice::KEYS;

impl Generator<'_> {
    pub fn rules(&mut self) -> Rules {
        self.dice.pick(&[Rules::Rdf, Rules::PropertyGraph, Rules::DomainGraph])
    }

    /// Mostly a variable that is in scope. Any other is unbound, or bound by the outer row.
    fn variable(&mut self, scope: &VarSet, pool: &Pool) -> Var {
        match scope.as_slice() {
            vars @ [_, ..] if self.dice.percent(80) => self.dice.pick(vars),
            _ => self.dice.pick(&pool.all()),
        }
    }

    pub fn property(&mut self, object: Var) -> Expr {
        let written = self.dice.word(KEYS).to_owned();
        let (object, key) = (Box::new(object.into()), Names::default().plain(&written));
        Expr::Property { object, key, written, view: PropertyView::Stored }
    }

    pub fn operand(&mut self, scope: &VarSet, pool: &Pool, depth: usize) -> Expr {
        let var = self.variable(scope, pool);
        match self.dice.below(if depth == 0 { 10 } else { 14 }) {
            0 => Expr::Const(self.constant()),
            1..4 => self.property(var),
            4..10 => var.into(),
            10 => Expr::Coalesce(vec![var.into(), self.operand(scope, pool, depth - 1)]),
            11 => {
                let operands = [self.operand(scope, pool, depth - 1), Expr::Const(1.into())];
                Expr::op(Operator::Arithmetic(Arithmetic::Add, Rules::Rdf), operands)
            }
            12 => {
                let condition = self.condition(scope, pool, depth - 1);
                Expr::If(Box::new([condition, var.into(), self.operand(scope, pool, 0)]))
            }
            _ => self.condition(scope, pool, depth - 1),
        }
    }

    fn comparison(&mut self, a: Expr, b: Expr) -> Expr {
        use Comparison::*;
        let all =
            [Equal, Equal, Equal, NotEqual, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual];
        let operands = if self.dice.percent(25) { [b, a] } else { [a, b] };
        Expr::op(Operator::Compare(self.dice.pick(&all), self.rules()), operands)
    }

    pub fn condition(&mut self, scope: &VarSet, pool: &Pool, depth: usize) -> Expr {
        use Operator::*;
        let (var, operand) = (Expr::Var(self.variable(scope, pool)), self.operand(scope, pool, 0));
        let constant = Expr::Const(self.constant());
        let part = |this: &mut Self| this.condition(scope, pool, depth - 1);
        match self.dice.below(if depth == 0 { 12 } else { 24 }) {
            0 | 1 => self.comparison(var, constant),
            2 | 3 => {
                let value = Expr::Const(self.dice.value());
                self.comparison(operand, value)
            }
            4 | 5 => self.comparison(var, operand),
            6 => Expr::op(SameTerm, [var, self.dice.pick(&[constant, operand])]),
            7 => {
                let other = Expr::op(SameTerm, [var.clone(), Expr::Const(self.constant())]);
                Expr::Or(vec![Expr::op(SameTerm, [var, constant]), other])
            }
            8 | 9 => Expr::op(IsBound, [var]),
            10 => match self.dice.pick(&[Some("isIRI"), Some("isLiteral"), None]) {
                Some(test) => crate::check::functions().built_in(test, Rules::Rdf).call([operand]),
                None => Expr::op(Truth(Rules::Rdf), [operand]),
            },
            11 => Expr::op(StartsWith(self.rules()), [operand, Expr::Const("a".into())]),
            12..16 => Expr::Not(Box::new(part(self))),
            16 => Expr::And(vec![part(self), part(self)]),
            17 | 18 => Expr::Or(vec![part(self), part(self)]),
            _ => {
                let depth = self.dice.below(depth);
                Expr::Exists(Box::new(self.pattern(pool, depth)))
            }
        }
    }
}

//! The names of types, as they follow `IS ::`.

use triskel_ir::ValueType::{self, *};

use super::Parser;
use crate::ast::TypeName;
use crate::{Result, limits};

/// A name comes before any that it starts with.
const NAMES: &[(&[&str], ValueType)] = &[
    (&["BOOLEAN"], Boolean),
    (&["BOOL"], Boolean),
    (&["INTEGER"], Integer),
    (&["SIGNED", "INTEGER"], Integer),
    (&["INT"], Integer),
    (&["FLOAT"], Float),
    (&["STRING"], String),
    (&["VARCHAR"], String),
    (&["LIST"], List),
    (&["ARRAY"], List),
    (&["MAP"], Map),
    (&["NODE"], Node),
    (&["VERTEX"], Node),
    (&["RELATIONSHIP"], Relationship),
    (&["EDGE"], Relationship),
    (&["PATH"], Path),
    (&["POINT"], Point),
    (&["DATE"], Date),
    (&["LOCAL", "TIME"], LocalTime),
    (&["ZONED", "TIME"], Time),
    (&["LOCAL", "DATETIME"], LocalDateTime),
    (&["ZONED", "DATETIME"], DateTime),
    (&["DURATION"], Duration),
    (&["ANY", "VALUE"], Any),
    (&["ANY"], Any),
];
/// The words that may have an ANY before them.
const AFTER_ANY: [&str; 6] = ["NODE", "VERTEX", "RELATIONSHIP", "EDGE", "MAP", "PROPERTY"];
/// A property is one of these, or a list of one of them.
const STORABLE: [ValueType; 11] = [
    Boolean,
    Integer,
    Float,
    String,
    Point,
    Date,
    LocalTime,
    Time,
    LocalDateTime,
    DateTime,
    Duration,
];

fn plain(base: ValueType) -> TypeName {
    TypeName { base: Some(base), elements: None, is_nullable: true }
}

fn list_of(elements: Vec<TypeName>) -> TypeName {
    TypeName { elements: Some(elements), ..plain(List) }
}

impl Parser<'_> {
    /// The choices of a type, or of several with bars between them.
    pub(super) fn type_names(&mut self) -> Result<Vec<TypeName>> {
        let mut choices = Vec::new();
        while choices.is_empty() || self.eat_bar() {
            let mut own = self.type_name()?;
            for depth in self.nesting.. {
                if self.eat_all(&["NOT", "NULL"]) || self.eat("!") {
                    own.iter_mut().for_each(|choice| choice.is_nullable = false);
                }
                if self.eat_any(&["LIST", "ARRAY"]).is_none() {
                    break;
                }
                limits::NESTING.check(depth, &self.peek().span())?;
                own = vec![list_of(own)];
            }
            choices.extend(own);
        }
        Ok(choices)
    }

    fn type_name(&mut self) -> Result<Vec<TypeName>> {
        _ = self.ahead(1).is_any(&AFTER_ANY) && self.eat("ANY");
        if let Some(word) = self.eat_any(&["NULL", "NOTHING"]) {
            return Ok(vec![TypeName { base: None, elements: None, is_nullable: word.is("NULL") }]);
        }
        if self.eat_all(&["PROPERTY", "VALUE"]) {
            // Its test is as large as a text of about a hundred words would make it.
            self.env.allowance.spend(100 * size_of::<triskel_ir::Expr>())?;
            let list = |base| list_of(vec![TypeName { is_nullable: false, ..plain(base) }]);
            return Ok(STORABLE.map(plain).into_iter().chain(STORABLE.map(list)).collect());
        }
        if let Some(word) = self.eat_any(&["TIME", "TIMESTAMP"]) {
            let with = self.eat_any(&["WITH", "WITHOUT"]);
            let has_zone = with.ok_or_else(|| self.unexpected("WITH or WITHOUT"))?.is("WITH");
            if !self.eat_all(&["TIME", "ZONE"]) {
                self.expect("TIMEZONE")?;
            }
            let kinds = if word.is("TIME") { [LocalTime, Time] } else { [LocalDateTime, DateTime] };
            return Ok(vec![plain(kinds[usize::from(has_zone)])]);
        }
        let known = NAMES.iter().find(|(words, _)| self.eat_all(words));
        let base = known.ok_or_else(|| self.unexpected("a type, such as INTEGER"))?.1;
        if !matches!(base, List | Any) || !self.eat("<") {
            return Ok(vec![plain(base)]);
        }
        let inner = self.nested(Self::type_names)?;
        self.expect(">").map(|()| if base == List { vec![list_of(inner)] } else { inner })
    }
}

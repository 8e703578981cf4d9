//! The limits on a regular expression. They are checked on its syntax tree, since compiling cannot be
//! interrupted.

use regex_syntax::ast::{
    Ast, ClassPerlKind, ClassSet, ClassSetItem, Flag, Flags, RepetitionKind, RepetitionRange,
};

use triskel_engine::{Error, Result};

const LONGEST: usize = 32 << 10;
const MOST_GROUPS: usize = 200;
/// Folding the case of one such class can take milliseconds.
const MOST_FOLDED_CLASSES: usize = 50;

fn exceeded(most: usize, what: &str) -> Error {
    Error::Limit(format!("a regular expression has more than {most} {what}"))
}

pub(super) fn check_length(bytes: usize) -> Result<()> {
    if bytes <= LONGEST { Ok(()) } else { Err(exceeded(LONGEST, "bytes")) }
}

pub(super) fn check_folded(classes: usize) -> Result<()> {
    match classes {
        ..=MOST_FOLDED_CLASSES => Ok(()),
        _ => Err(exceeded(MOST_FOLDED_CLASSES, "classes beyond ASCII, and ignores case")),
    }
}

/// Whether a range is slow to fold.
pub(super) fn is_wide(start: char, end: char) -> bool {
    u32::from(end) - u32::from(start) > 0x100
}

/// The refusal for the parser's own limit, which bounds the recursions here.
pub(super) fn too_deep() -> Error {
    exceeded(250, "levels of nesting")
}

/// How many characters and classes an expression has, with its repetitions written out.
pub(super) fn positions(tree: &Ast, ignores_case: bool) -> Result<usize> {
    let mut measure = Measure { ignores_case, is_exact: false, groups: 0, wide_classes: 0 };
    let positions = measure.positions(tree).max(1);
    if measure.groups > MOST_GROUPS {
        return Err(exceeded(MOST_GROUPS, "capturing groups"));
    }
    check_folded(if measure.ignores_case { measure.wide_classes } else { 0 }).map(|()| positions)
}

struct Measure {
    /// Whether any part of it does.
    ignores_case: bool,
    /// Whether the present part is said not to.
    is_exact: bool,
    groups: usize,
    wide_classes: usize,
}

impl Measure {
    fn positions(&mut self, tree: &Ast) -> usize {
        match tree {
            Ast::Alternation(all) => self.sum(&all.asts),
            Ast::Concat(all) => self.sum(&all.asts),
            Ast::Group(group) => {
                self.groups += usize::from(group.is_capturing());
                let was_exact = self.is_exact;
                group.flags().into_iter().for_each(|flags| self.flags(flags));
                let positions = self.positions(&group.ast);
                self.is_exact = was_exact;
                positions
            }
            Ast::Repetition(repetition) => {
                use RepetitionRange::{AtLeast, Bounded, Exactly};
                let times = match repetition.op.kind {
                    RepetitionKind::Range(Exactly(n) | AtLeast(n) | Bounded(_, n)) => n.max(1),
                    _ => 1,
                };
                self.positions(&repetition.ast).saturating_mul(times as usize)
            }
            Ast::Flags(set) => {
                self.flags(&set.flags);
                0
            }
            Ast::ClassUnicode(_) if !self.is_exact => {
                self.wide_classes += 1;
                1
            }
            Ast::ClassBracketed(class) if !self.is_exact => {
                self.set(&class.kind);
                1
            }
            _ => 1,
        }
    }

    fn sum(&mut self, trees: &[Ast]) -> usize {
        trees.iter().fold(0, |sum, tree| self.positions(tree).saturating_add(sum))
    }

    fn flags(&mut self, flags: &Flags) {
        if let Some(is_set) = flags.flag_state(Flag::CaseInsensitive) {
            self.ignores_case |= is_set;
            self.is_exact = !is_set;
        }
    }

    /// Tells whether a class may be wide. It is folded again in each class around it.
    fn set(&mut self, set: &ClassSet) -> bool {
        let is_wide = match set {
            ClassSet::Item(item) => self.item(item),
            ClassSet::BinaryOp(both) => self.set(&both.lhs) | self.set(&both.rhs),
        };
        self.wide_classes += usize::from(is_wide);
        is_wide
    }

    fn item(&mut self, item: &ClassSetItem) -> bool {
        match item {
            ClassSetItem::Empty(_) | ClassSetItem::Literal(_) => false,
            ClassSetItem::Range(range) => is_wide(range.start.c, range.end.c),
            ClassSetItem::Ascii(class) => class.negated,
            ClassSetItem::Perl(class) => class.negated || class.kind == ClassPerlKind::Word,
            ClassSetItem::Unicode(_) => {
                self.wide_classes += 1;
                true
            }
            ClassSetItem::Bracketed(class) => self.set(&class.kind) | class.negated,
            ClassSetItem::Union(all) => {
                all.items.iter().fold(false, |any, item| self.item(item) | any)
            }
        }
    }
}

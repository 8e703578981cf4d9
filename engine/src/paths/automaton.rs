//! Compiling a path expression to an automaton without empty transitions.
//!
//! It is Glushkov's construction, with a state for each occurrence of a step, followed by merging
//! the states that behave alike. `a/b*` gives `0 -a-> 1 -b-> 1`, and `(a|b)*` a single state.

use triskel_ir::PathExpr;

use super::Heading;
use crate::error::{Error, Result};
use crate::runtime::Map;

/// The most steps that an expression may have with its `{n,m}` written out.
const MOST_STEPS: usize = 2_000;
/// The most transitions between them.
const MOST_TRANSITIONS: usize = 100_000;
/// Merging is an optimisation, and stops after this many rounds.
const MERGE_ROUNDS: usize = 8;

/// The edges that one step may take.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Symbol {
    pub heading: Heading,
    /// With `negated`, any type but these. Otherwise the one type.
    pub types: Vec<String>,
    pub negated: bool,
    /// Whether the edge's target must be an anonymous node or an edge.
    pub to_blank: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub accepting: bool,
    /// The symbol and the next state.
    pub transitions: Vec<(usize, usize)>,
}

/// An automaton. It starts in state 0.
#[derive(Debug)]
pub(crate) struct Automaton {
    pub(super) symbols: Vec<Symbol>,
    pub(super) states: Vec<State>,
}

/// A part of an expression: the states that it can start and end with, and whether it can be empty.
#[derive(Default)]
struct Fragment {
    first: Vec<usize>,
    last: Vec<usize>,
    empty: bool,
}

#[derive(Default)]
struct Builder {
    symbols: Vec<Symbol>,
    /// For each state, the symbol that leads to it and the states that can follow it.
    states: Vec<(usize, Vec<usize>)>,
    work: usize,
}

impl Builder {
    fn spend(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.states.len() > MOST_STEPS || self.work > MOST_TRANSITIONS {
            return Err(Error::Limit(format!(
                "the path is too large: with its repetitions written out, it may have \
                 {MOST_STEPS} steps and {MOST_TRANSITIONS} transitions"
            )));
        }
        Ok(())
    }

    fn link(&mut self, from: &[usize], to: &[usize]) -> Result<()> {
        self.spend(1 + from.len() * to.len())?;
        from.iter().for_each(|state| self.states[*state].1.extend(to));
        Ok(())
    }

    fn then(&mut self, mut a: Fragment, mut b: Fragment) -> Result<Fragment> {
        self.link(&a.last, &b.first)?;
        if a.empty {
            a.first.append(&mut b.first);
        }
        if b.empty {
            b.last.append(&mut a.last);
        }
        Ok(Fragment { first: a.first, last: b.last, empty: a.empty && b.empty })
    }

    fn step(&mut self, symbol: Symbol) -> Fragment {
        let number = self.symbols.iter().position(|other| *other == symbol).unwrap_or_else(|| {
            self.symbols.push(symbol);
            self.symbols.len() - 1
        });
        self.states.push((number, Vec::new()));
        let state = vec![self.states.len() - 1];
        Fragment { first: state.clone(), last: state, empty: false }
    }

    fn build(&mut self, expr: &PathExpr, heading: Heading) -> Result<Fragment> {
        self.spend(1)?;
        let mut whole = Fragment { empty: true, ..Fragment::default() };
        match expr {
            PathExpr::Type(name) => {
                whole = self.step(Symbol {
                    heading,
                    types: vec![name.clone()],
                    negated: false,
                    to_blank: false,
                })
            }
            PathExpr::AnyExcept(types) => {
                whole = self.step(Symbol {
                    heading,
                    types: types.clone(),
                    negated: true,
                    to_blank: false,
                })
            }
            PathExpr::ToBlank => {
                whole =
                    self.step(Symbol { heading, types: Vec::new(), negated: true, to_blank: true })
            }
            PathExpr::Inverse(inner) => whole = self.build(inner, heading.reversed())?,
            PathExpr::Sequence(parts) => {
                for part in parts {
                    let part = self.build(part, heading)?;
                    whole = if heading == Heading::Forward {
                        self.then(whole, part)
                    } else {
                        self.then(part, whole)
                    }?;
                }
            }
            PathExpr::Alternative(parts) => {
                whole.empty = false;
                for part in parts {
                    let part = self.build(part, heading)?;
                    whole.first.extend(part.first);
                    whole.last.extend(part.last);
                    whole.empty |= part.empty;
                }
            }
            PathExpr::Repeat { min, max: Some(max), .. } if max < min => whole.empty = false,
            PathExpr::Repeat { inner, min, max } => {
                // From the last copy to the first: `a{1,3}` is `a(a(a)?)?`, and `a{2,}` is `a(a)+`.
                let copies = max.unwrap_or((*min).max(1));
                for copy in (0..copies).rev() {
                    let part = self.build(inner, heading)?;
                    if max.is_none() && copy == copies - 1 {
                        self.link(&part.last, &part.first)?;
                    }
                    whole = self.then(part, whole)?;
                    whole.empty |= copy >= *min;
                }
            }
        }
        Ok(whole)
    }
}

impl Automaton {
    /// The automaton that reads an expression from one of its ends.
    pub fn new(expr: &PathExpr, heading: Heading) -> Result<Self> {
        let mut builder = Builder { states: vec![(0, Vec::new())], ..Builder::default() };
        let whole = builder.build(expr, heading)?;
        builder.link(&[0], &whole.first)?;
        let state = |(_, next): &(usize, Vec<usize>)| State {
            accepting: false,
            transitions: next.iter().map(|next| (builder.states[*next].0, *next)).collect(),
        };
        let mut states: Vec<State> = builder.states.iter().map(state).collect();
        states[0].accepting = whole.empty;
        whole.last.iter().for_each(|last| states[*last].accepting = true);
        for _ in 0..MERGE_ROUNDS {
            let before = states.len();
            states = merge_alike(states);
            if states.len() == before {
                break;
            }
        }
        Ok(Self { symbols: builder.symbols, states })
    }
}

fn merge_alike(states: Vec<State>) -> Vec<State> {
    let tidy = |state: &mut State| {
        state.transitions.sort_unstable();
        state.transitions.dedup();
    };
    let (mut numbers, mut merged, mut renumbered) = (Map::default(), Vec::new(), Vec::new());
    for mut state in states {
        tidy(&mut state);
        renumbered.push(*numbers.entry(state.clone()).or_insert_with(|| {
            merged.push(state);
            merged.len() - 1
        }));
    }
    for state in &mut merged {
        state.transitions.iter_mut().for_each(|(_, next)| *next = renumbered[*next]);
        tidy(state);
    }
    merged
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(expr: &PathExpr, heading: Heading, expected: &str) {
        let automaton = Automaton::new(expr, heading).unwrap();
        let describe = |(number, state): (usize, &State)| {
            let steps = state.transitions.iter().map(|(symbol, next)| {
                let Symbol { heading, types, .. } = &automaton.symbols[*symbol];
                format!(
                    " {}{}>{next}",
                    if *heading == Heading::Forward { "" } else { "^" },
                    types[0]
                )
            });
            format!(
                "{number}{}{}",
                if state.accepting { "!" } else { "" },
                steps.collect::<String>()
            )
        };
        assert_eq!(
            automaton.states.iter().enumerate().map(describe).collect::<Vec<_>>().join(", "),
            expected
        );
    }

    #[test]
    fn common_paths_get_the_fewest_states() {
        let [a, b] = ["a", "b"].map(|name| PathExpr::Type(name.to_owned()));
        let chain = PathExpr::Sequence(vec![a.clone(), b.clone().repeat(0, None)]);
        check(&chain, Heading::Forward, "0 a>1, 1! b>1");
        check(&chain, Heading::Backward, "0 ^a>1 ^b>0, 1!");
        check(
            &PathExpr::Alternative(vec![a.clone(), b]).repeat(0, None),
            Heading::Forward,
            "0! a>0 b>0",
        );
        check(&a.repeat(1, Some(2)), Heading::Forward, "0 a>2, 1!, 2! a>1");
    }

    #[test]
    fn a_huge_repetition_is_refused_at_once() {
        let huge = PathExpr::Type("a".to_owned()).repeat(u32::MAX, None).repeat(u32::MAX, None);
        assert!(matches!(Automaton::new(&huge, Heading::Forward), Err(Error::Limit(_))));
    }
}

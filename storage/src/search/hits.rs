//! Keeping the best few of many scored things.

use crate::ids::Id;

/// A node or a relationship that a search has found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    /// Its id.
    pub object: Id,
    /// The higher, the better.
    pub score: f32,
}

/// The things with the highest scores so far. Of equals, the first are kept.
pub(super) struct Best<T> {
    wanted: usize,
    kept: Vec<(f32, T)>,
    /// What a score must exceed.
    pub threshold: f32,
}

impl<T> Best<T> {
    pub fn new(wanted: usize) -> Self {
        Self { wanted, kept: Vec::new(), threshold: f32::NEG_INFINITY }
    }

    #[inline]
    pub fn offer(&mut self, score: f32, thing: impl FnOnce() -> T) {
        if score > self.threshold {
            self.kept.push((score, thing()));
            if self.kept.len() >= self.wanted.saturating_add(self.wanted / 2 + 1) {
                self.cut();
            }
        }
    }

    fn cut(&mut self) {
        self.kept.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.kept.truncate(self.wanted);
        self.threshold = self.kept.last().map_or(f32::MAX, |last| last.0);
    }

    /// The best first.
    pub fn finish(mut self) -> Vec<(f32, T)> {
        self.cut();
        self.kept
    }
}

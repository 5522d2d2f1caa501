//! A thread's latest answers, so that a query over many rows works each out once.

use std::cell::RefCell;

use crate::error::{Error, Result};

/// Answers by one text or two. The one that was used longest ago makes room.
pub struct Cache<T> {
    capacity: usize,
    /// The latest is first.
    entries: RefCell<Vec<Entry<T>>>,
}

struct Entry<T> {
    key: [Box<str>; 2],
    answer: Result<T>,
}

impl<T: Clone> Cache<T> {
    pub const fn new(capacity: usize) -> Self {
        Cache { capacity, entries: RefCell::new(Vec::new()) }
    }

    /// The answer for a text. `make` may use this cache too.
    pub fn get(&self, key: &str, make: impl FnOnce() -> Result<T>) -> Result<T> {
        self.get_pair([key, ""], make)
    }

    /// The answer for two texts.
    pub fn get_pair(&self, key: [&str; 2], make: impl FnOnce() -> Result<T>) -> Result<T> {
        if let Some(answer) = self.find(key) {
            return answer;
        }
        let answer = make();
        // PROJ may be installed while a session lasts.
        if !matches!(answer, Err(Error::Unavailable(_))) {
            let mut entries = self.entries.borrow_mut();
            entries.insert(0, Entry { key: key.map(Box::from), answer: answer.clone() });
            entries.truncate(self.capacity);
        }
        answer
    }

    fn find(&self, key: [&str; 2]) -> Option<Result<T>> {
        let mut entries = self.entries.borrow_mut();
        let is_it = |entry: &Entry<T>| *entry.key[0] == *key[0] && *entry.key[1] == *key[1];
        let at = entries.iter().position(is_it)?;
        entries[..=at].rotate_right(1);
        Some(entries[0].answer.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_only_what_was_used_last() {
        let cache = Cache::new(2);
        let asked = ["a", "b", "a", "c", "a", "b"].into_iter().enumerate();
        let made_at: Vec<_> = asked.map(|(at, key)| cache.get(key, || Ok(at)).unwrap()).collect();
        assert_eq!(made_at, [0, 1, 0, 3, 0, 5]);
    }
}

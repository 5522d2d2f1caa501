//! A least-recently-used cache that is bounded in bytes.

use std::hash::Hash;

use hashlink::LinkedHashMap;

/// Keeps values up to a number of bytes, and drops the least recently used first.
pub struct Cache<K, V> {
    items: LinkedHashMap<K, (V, usize)>,
    bytes: usize,
    limit: usize,
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    /// What an item costs apart from its own bytes.
    const OVERHEAD: usize = 256;

    /// An empty cache for `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self { items: LinkedHashMap::new(), bytes: 0, limit }
    }

    /// A copy of a value, which now counts as the last used.
    pub fn get(&mut self, key: &K) -> Option<V> {
        self.items.to_back(key).map(|(value, _)| value.clone())
    }

    /// Takes a value out.
    pub fn remove(&mut self, key: &K) -> Option<V> {
        let (value, bytes) = self.items.remove(key)?;
        self.bytes -= bytes;
        Some(value)
    }

    /// Adds an item. It stays until the next one comes, however large it is.
    pub fn insert(&mut self, key: K, value: V, bytes: usize) {
        self.bytes += bytes + Self::OVERHEAD;
        while self.bytes > self.limit {
            let Some((_, (_, freed))) = self.items.pop_front() else { break };
            self.bytes -= freed;
        }
        self.bytes -=
            self.items.insert(key, (value, bytes + Self::OVERHEAD)).map_or(0, |old| old.1);
    }
}

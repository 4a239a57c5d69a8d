//! What was decoded lately.

use std::hash::Hash;
use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashMap;

/// Holds between `capacity` and twice as many values: when the young ones number `capacity` they
/// become the old ones, and those that were not used again are dropped.
pub(super) struct Cache<Key, Value> {
    capacity: usize,
    young: FxHashMap<Key, Value>,
    old: FxHashMap<Key, Value>,
}

impl<Key: Eq + Hash, Value: Clone> Cache<Key, Value> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, young: FxHashMap::default(), old: FxHashMap::default() }
    }

    pub fn find(&mut self, key: Key) -> Option<Value> {
        if let Some(value) = self.young.get(&key) {
            return Some(value.clone());
        }
        self.old.remove(&key).map(|value| self.keep(key, value))
    }

    pub fn keep(&mut self, key: Key, value: Value) -> Value {
        if self.young.len() >= self.capacity {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.insert(key, value.clone());
        value
    }
}

impl<Key: Copy + Eq + Hash, Block> Cache<Key, Arc<Block>> {
    pub fn get(&mut self, key: Key, load: impl FnOnce() -> Result<Block>) -> Result<Arc<Block>> {
        self.find(key).map_or_else(|| Ok(self.keep(key, load()?.into())), Ok)
    }
}

//! Decoded blocks that were used lately.

use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::index::BlockId;

/// Holds between `capacity` and twice as many blocks: when the young ones number `capacity` they
/// become the old ones, and those that were not used again are dropped.
pub(super) struct Cache<T> {
    capacity: usize,
    young: FxHashMap<BlockId, Arc<T>>,
    old: FxHashMap<BlockId, Arc<T>>,
}

impl<T> Cache<T> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, young: FxHashMap::default(), old: FxHashMap::default() }
    }

    pub fn get(&mut self, id: BlockId, load: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        if let Some(block) = self.young.get(&id) {
            return Ok(Arc::clone(block));
        }
        let block = match self.old.remove(&id) {
            Some(block) => block,
            None => Arc::new(load()?),
        };
        if self.young.len() >= self.capacity {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.insert(id, Arc::clone(&block));
        Ok(block)
    }
}

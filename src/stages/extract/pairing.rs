//! Copies of the records that wait for their mates.

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::classify::Identity;
use super::record::rank;
use crate::formats::bam::{Kept, Record};

/// A record that was kept. Give it to [`Waiting::recycle`] after use.
pub(super) struct Held {
    pub identity: Identity,
    kept: Kept,
}

impl Held {
    #[inline]
    pub fn record(&self) -> Record<'_> {
        self.kept.record()
    }
}

/// Room for many more records than wait at an ordinary depth: a sparse table is a quick one.
const ROOM: usize = 800;

pub(super) struct Waiting {
    by_name: FxHashMap<u64, Held>,
    /// Whether a record has had to wait under its [`namesake_key`].
    has_namesakes: bool,
    spare: Vec<Kept>,
}

/// The key of a record whose name is taken.
fn namesake_key(name: u64, position: i64, mate_position: i64) -> u64 {
    FxBuildHasher.hash_one((name, position, mate_position))
}

impl Waiting {
    pub fn new() -> Self {
        let by_name = FxHashMap::with_capacity_and_hasher(ROOM, FxBuildHasher);
        Self { by_name, has_namesakes: false, spare: Vec::new() }
    }

    #[inline]
    pub fn recycle(&mut self, held: Held) {
        self.spare.push(held.kept);
    }

    /// Takes out the mate of a record: the other read of its name, if either says where the other is.
    #[inline(always)]
    pub fn take_mate(&mut self, name: u64, record: &Record) -> Option<Held> {
        let found = self.take_by_key(name, record);
        if found.is_some() || !self.has_namesakes {
            return found;
        }
        self.take_by_key(namesake_key(name, record.mpos(), record.pos()), record)
    }

    #[inline(always)]
    fn take_by_key(&mut self, key: u64, record: &Record) -> Option<Held> {
        let Entry::Occupied(entry) = self.by_name.entry(key) else { return None };
        let other = entry.get().record();
        let is_mate = (rank(&other) != rank(record))
            & ((other.mpos() == record.pos())
                | (record.mpos() == other.pos())
                | (record.pos() == other.pos()));
        is_mate.then(|| entry.remove())
    }

    /// Returns a record that had the same name and places, and so cannot wait any longer.
    #[inline(always)]
    pub fn insert(&mut self, identity: Identity, record: &Record) -> Option<Held> {
        let held = Held { identity, kept: Kept::of(record, self.spare.pop()) };
        if let Entry::Vacant(entry) = self.by_name.entry(identity.name) {
            entry.insert(held);
            return None;
        }
        self.has_namesakes = true;
        self.by_name.insert(namesake_key(identity.name, record.pos(), record.mpos()), held)
    }

    /// Takes out the records that lie before a position, in order.
    pub fn take_before(&mut self, position: i64) -> Vec<Held> {
        let overdue = self.by_name.extract_if(|_, held| held.record().pos() < position);
        let mut overdue: Vec<_> = overdue.map(|(_, held)| held).collect();
        overdue.sort_unstable_by_key(|held| {
            (held.record().pos(), held.identity.name, held.record().mpos())
        });
        overdue
    }
}

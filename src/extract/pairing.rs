//! Records that wait for their mates. They stay in the buffers that they were read into.

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;

use rust_htslib::bam::Record;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::classify::Identity;
use super::record::rank;

#[derive(Default)]
pub(super) struct Waiting {
    by_name: FxHashMap<u64, (Identity, Box<Record>)>,
    /// Whether a record has had to wait under its [`namesake_key`].
    has_namesakes: bool,
    #[allow(clippy::vec_box, reason = "records move between here and the map, and are large")]
    spare: Vec<Box<Record>>,
}

/// The key of a record whose name is taken.
fn namesake_key(name: u64, position: i64, mate_position: i64) -> u64 {
    FxBuildHasher.hash_one((name, position, mate_position))
}

impl Waiting {
    /// A record to read into.
    #[inline]
    pub fn blank(&mut self) -> Box<Record> {
        self.spare.pop().unwrap_or_else(|| Box::new(Record::new()))
    }

    #[inline]
    pub fn recycle(&mut self, record: Box<Record>) {
        self.spare.push(record);
    }

    /// Takes out the mate of a record: the other read of its name, if either says where the other is.
    #[inline]
    pub fn take_mate(&mut self, name: u64, record: &Record) -> Option<Box<Record>> {
        let found = self.take_by_key(name, record);
        if found.is_some() || !self.has_namesakes {
            return found;
        }
        self.take_by_key(namesake_key(name, record.mpos(), record.pos()), record)
    }

    #[inline]
    fn take_by_key(&mut self, key: u64, record: &Record) -> Option<Box<Record>> {
        let Entry::Occupied(entry) = self.by_name.entry(key) else { return None };
        let (_, other) = entry.get();
        let is_mate = rank(other) != rank(record)
            && (other.mpos() == record.pos()
                || record.mpos() == other.pos()
                || record.pos() == other.pos());
        is_mate.then(|| entry.remove().1)
    }

    /// Returns a record that had the same name and places, and so cannot wait any longer.
    #[inline]
    pub fn insert(&mut self, identity: Identity, record: Box<Record>) -> Option<Box<Record>> {
        if let Entry::Vacant(entry) = self.by_name.entry(identity.name) {
            entry.insert((identity, record));
            return None;
        }
        self.has_namesakes = true;
        let key = namesake_key(identity.name, record.pos(), record.mpos());
        self.by_name.insert(key, (identity, record)).map(|(_, record)| record)
    }

    /// Takes out the records that lie before a position, in order.
    pub fn take_before(&mut self, position: i64) -> Vec<(Identity, Box<Record>)> {
        let overdue = self.by_name.extract_if(|_, (_, record)| record.pos() < position);
        let mut overdue: Vec<_> = overdue.map(|(_, waiting)| waiting).collect();
        overdue.sort_unstable_by_key(|(identity, record)| {
            (record.pos(), identity.name, record.mpos())
        });
        overdue
    }
}

//! Which fragments several loci or calls have in common, found without holding them all.

use std::collections::BTreeMap;

use anyhow::Result;

use super::store::{Scratch, Ticket};

/// Fragments are dealt by their ids into 2 to this power heaps, of which one is in memory at a time.
const HEAP_BITS: u32 = 6;
/// The fragments of a heap that are set aside together.
const PARCEL: usize = 128;

/// Fragments' ids, each with an owner.
type Parcel = Vec<(u64, u32)>;

pub(crate) struct Sharing<'a> {
    scratch: &'a Scratch,
    heaps: Vec<(Parcel, Vec<Ticket<Parcel>>)>,
}

impl<'a> Sharing<'a> {
    pub fn new(scratch: &'a Scratch) -> Self {
        Self { scratch, heaps: (0..1 << HEAP_BITS).map(|_| Default::default()).collect() }
    }

    /// The ids are hashes.
    pub fn add(&mut self, owner: usize, fragments: impl IntoIterator<Item = u64>) -> Result<()> {
        for id in fragments {
            let (held, tickets) = &mut self.heaps[(id >> (u64::BITS - HEAP_BITS)) as usize];
            held.push((id, owner as u32));
            if held.len() == PARCEL {
                tickets.push(self.scratch.put(held)?);
                held.clear();
            }
        }
        Ok(())
    }

    /// Each sorted list of owners that some fragments have, and how many do.
    pub fn classes(self) -> Result<BTreeMap<Vec<u32>, u32>> {
        let (mut classes, mut owners) = (BTreeMap::new(), Vec::new());
        for (mut heap, tickets) in self.heaps {
            for ticket in &tickets {
                heap.extend(self.scratch.get(ticket)?);
            }
            heap.sort_unstable();
            for same in heap.chunk_by(|one, next| one.0 == next.0) {
                owners.clear();
                owners.extend(same.iter().map(|(_, owner)| owner));
                match classes.get_mut(&owners) {
                    Some(count) => *count += 1,
                    None => drop(classes.insert(owners.clone(), 1)),
                }
            }
        }
        Ok(classes)
    }
}

#[cfg(test)]
mod tests {
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;

    #[test]
    fn lots_count_the_overlaps_of_more_fragments_than_are_held() {
        let folder = tempfile::tempdir().unwrap();
        let scratch = Scratch::new(folder.path()).unwrap();
        let mut sharing = Sharing::new(&scratch);
        for (owner, range) in
            [0..20_000_u64, 15_000..30_000, 19_990..20_003].into_iter().enumerate()
        {
            sharing.add(owner, range.map(|id| xxh3_64(&id.to_le_bytes()))).unwrap();
        }
        assert!(sharing.heaps.iter().all(|heap| !heap.1.is_empty()));
        let expected = [
            (vec![0], 15_000),
            (vec![0, 1], 4990),
            (vec![0, 1, 2], 10),
            (vec![1], 9997),
            (vec![1, 2], 3),
        ];
        assert_eq!(sharing.classes().unwrap(), expected.into());
    }
}

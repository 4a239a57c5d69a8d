//! Things that are joined into groups, two at a time.

/// The things are numbered from 0.
pub(crate) struct Partition {
    parents: Vec<usize>,
}

impl Partition {
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    /// The lowest member of a thing's group.
    pub fn first(&mut self, mut member: usize) -> usize {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    pub fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.first(one), self.first(other));
        self.parents[one.max(other)] = one.min(other);
    }

    /// Deals out an item for each thing. Groups come in the order of their first members.
    pub fn groups<T>(mut self, items: impl IntoIterator<Item = T>) -> Vec<Vec<T>> {
        let mut groups: Vec<_> = self.parents.iter().map(|_| Vec::new()).collect();
        for (member, item) in items.into_iter().enumerate() {
            groups[self.first(member)].push(item);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_of_joins_makes_one_group() {
        let mut partition = Partition::new(6);
        [(5, 3), (2, 4), (0, 5)].into_iter().for_each(|(one, other)| partition.join(one, other));
        assert_eq!(partition.groups("abcdef".chars()), [&['a', 'd', 'f'][..], &['b'], &['c', 'e']]);
    }
}

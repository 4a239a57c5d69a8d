//! Whether two descriptions are of one variant. Every stage asks here, with the tolerance that its evidence needs.

use super::Event;

#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    /// Bases by which each end of one may lie outside the other's interval for it.
    pub ends: i64,
    /// Their lengths may differ by so many bases, or by this share of the greater.
    pub length: (i64, f64),
}

impl Event {
    pub fn is_same_variant(&self, other: &Self, Tolerance { ends, length }: Tolerance) -> bool {
        let is_alike = match (self.change(), other.change()) {
            (Some(first), Some(second)) => {
                let most = length.0.max((first.abs().max(second.abs()) as f64 * length.1) as i64);
                first.signum() == second.signum() && (first - second).abs() <= most
            }
            // An insertion of unknown length may be any other.
            (Some(change), None) => change > 0 && matches!(other, Self::OpenInsertion { .. }),
            (None, Some(change)) => change > 0 && matches!(self, Self::OpenInsertion { .. }),
            (None, None) => match (self, other) {
                (Self::Inversion(_), half) | (half, Self::Inversion(_)) => {
                    half.junctions().iter().any(|junction| junction.is_inverting())
                }
                _ => self
                    .breaks()
                    .iter()
                    .map(|end| end.side)
                    .eq(other.breaks().iter().map(|end| end.side)),
            },
        };
        let mut ranges = self.ranges().into_iter().zip(other.ranges());
        is_alike && ranges.all(|(one, other)| one.padded(ends).overlaps(&other.padded(1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::Interval;
    use crate::model::variant::Junction;

    #[test]
    fn two_descriptions_agree_in_kind_length_and_both_ends() {
        let depth =
            |start, end, gain| Event::Depth { interval: Interval::new(0, start, end), gain };
        let deletion =
            Event::Junction(Junction::replacing(Interval::new(0, 1000, 2000), Vec::new()));
        let is_same = |other: Event| {
            let tolerance = Tolerance { ends: 100, length: (3, 0.1) };
            let both = [
                deletion.is_same_variant(&other, tolerance),
                other.is_same_variant(&deletion, tolerance),
            ];
            assert_eq!(both[0], both[1]);
            both[0]
        };
        assert!(is_same(depth(1050, 2090, false)));
        assert!(!is_same(depth(1050, 2090, true)));
        assert!(!is_same(depth(1090, 1910, false)));
        assert!(!is_same(depth(1200, 2200, false)));
    }
}

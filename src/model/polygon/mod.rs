//! Breakend polygons: the junctions that could explain a discordant fragment.
//!
//! With each axis running from the read towards its break, a fragment whose reads end at `x` and
//! `y` fits the junction `(a, b)` if both reads lie before their breaks and the fragment gets a
//! possible length, which bounds `a + b`. That is GASVPro's trapezoid, in every orientation.

mod cover;
mod groups;
mod sweep;

pub(crate) use self::cover::covered_regions;
pub(crate) use self::sweep::maximal_clusters;

/// The integer points `(a, b)` with `a >= x`, `b >= y` and `min_sum <= a + b <= max_sum`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Polygon {
    pub x: i64,
    pub y: i64,
    pub min_sum: i64,
    pub max_sum: i64,
}

/// Polygons with a point in common.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cluster {
    /// Indices of the polygons, ascending.
    pub members: Vec<usize>,
    /// Their intersection, which is never empty.
    pub region: Polygon,
}

impl Polygon {
    pub fn is_empty(&self) -> bool {
        self.lowest_sum() > self.max_sum
    }

    /// The common points, which have the same shape again.
    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            x: self.x.max(other.x),
            y: self.y.max(other.y),
            min_sum: self.min_sum.max(other.min_sum),
            max_sum: self.max_sum.min(other.max_sum),
        }
    }

    /// The least `a + b` of any point.
    pub fn lowest_sum(&self) -> i64 {
        self.min_sum.max(self.x + self.y)
    }

    /// How far `a` can exceed `x`, and `b` can exceed `y`.
    pub fn side(&self) -> i64 {
        self.max_sum - self.x - self.y
    }

    fn meets(&self, other: &Self) -> bool {
        !self.intersection(other).is_empty()
    }

    fn encloses(&self, other: &Self) -> bool {
        self.x <= other.x
            && self.y <= other.y
            && self.min_sum <= other.lowest_sum()
            && self.max_sum >= other.max_sum
    }
}

impl Cluster {
    /// `None` if there are no members, or if they have no point in common.
    fn of(mut members: Vec<usize>, polygons: &[Polygon]) -> Option<Self> {
        let region = members.iter().map(|&i| polygons[i]).reduce(|a, b| a.intersection(&b))?;
        members.sort_unstable();
        (!region.is_empty()).then_some(Self { members, region })
    }
}

#[cfg(test)]
mod tests;

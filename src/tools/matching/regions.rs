//! Which variants count.

use std::path::Path;

use anyhow::Result;

use super::event::{Event, Kind};
use super::options::Options;
use crate::formats::text;

pub(super) struct Scope {
    min_size: i64,
    include: Option<Regions>,
    exclude: Option<Regions>,
}

impl Scope {
    pub fn new(options: &Options) -> Result<Self> {
        let read = |path: &Option<_>| path.as_deref().map(Regions::read).transpose();
        Ok(Self {
            min_size: options.min_size,
            include: read(&options.include)?,
            exclude: read(&options.exclude)?,
        })
    }

    pub fn has(&self, event: &Event) -> bool {
        let ends_in = |regions: &Regions| {
            event.ends.each_ref().map(|end| regions.hold(&end.contig, end.position, end.position))
        };
        let is_inside = |regions: &Regions| {
            let [first, last] = &event.ends;
            if event.is_span() {
                regions.hold(&first.contig, first.position, last.position)
            } else {
                ends_in(regions) == [true; 2]
            }
        };
        (event.kind == Kind::Junction || event.size.is_none_or(|size| size >= self.min_size))
            && self.include.as_ref().is_none_or(is_inside)
            && self.exclude.as_ref().is_none_or(|regions| ends_in(regions) == [false; 2])
    }
}

/// A BED file without a reference to check it against; sorted and merged.
struct Regions(Vec<(String, i64, i64)>);

impl Regions {
    fn read(path: &Path) -> Result<Self> {
        let mut regions = Vec::new();
        for row in text::rows(path)? {
            let (start, end) = row.extent()?;
            if end < start {
                return Err(row.error("the region ends before it starts"));
            }
            regions.push((row.fields[0].clone(), start, end));
        }
        regions.sort_unstable();
        regions.dedup_by(|next, kept| {
            let touches = next.0 == kept.0 && next.1 <= kept.2;
            if touches {
                kept.2 = kept.2.max(next.2);
            }
            touches
        });
        Ok(Self(regions))
    }

    fn hold(&self, contig: &str, start: i64, end: i64) -> bool {
        let after =
            self.0.partition_point(|region| (region.0.as_str(), region.1) <= (contig, start));
        self.0[..after].last().is_some_and(|region| region.0 == contig && end <= region.2)
    }
}

//! Regions as genome browsers show them.

use anyhow::{Context, Result, bail, ensure};

use super::parse_position;
use crate::genome::{Dictionary, Interval};

/// Reads `chr1`, `chr1:1,000-2,000` or `chr1:1000-`, whose positions count from 1 and include
/// the end. As in samtools, `chr1:1000` runs to the end of the contig.
///
/// A contig's name may hold colons. Text that is a whole name means that contig, and
/// `{name}:1-5` says where a name ends.
pub(crate) fn parse_region(text: &str, contigs: &Dictionary) -> Result<Interval> {
    parse(text.trim(), contigs).with_context(|| format!("cannot use the region {text:?}"))
}

/// The same, but a lone position is the empty interval after that base.
pub(crate) fn parse_place(text: &str, contigs: &Dictionary) -> Result<Interval> {
    let (region, range) = (parse_region(text, contigs)?, split_name(text.trim(), contigs).1);
    let is_position =
        !range.is_empty() && !range.contains(['-', '–', '—']) && !range.contains("..");
    Ok(if is_position {
        Interval::new(region.contig, region.start + 1, region.start + 1)
    } else {
        region
    })
}

fn parse(text: &str, contigs: &Dictionary) -> Result<Interval> {
    let (name, range) = split_name(text, contigs);
    let Some(contig) = contigs.id(name) else { bail!(contigs.explain_missing(name)) };
    let length = contigs.length(contig);
    let range = range.replace(char::is_whitespace, "").replace(['–', '—'], "-").replace("..", "-");
    if range.is_empty() {
        return Ok(Interval::new(contig, 0, length));
    }
    let (first, last) = range.split_once('-').unwrap_or((&range, ""));
    let last = if last.is_empty() { Some(length) } else { parse_position(last) };
    let (first, last) = parse_position(first).zip(last).context("write it as chr1:1,000-2,000")?;
    ensure!(first <= length, "{name} ends at {length}");
    ensure!(first.max(1) <= last, "its end comes before its start");
    Ok(Interval::new(contig, (first - 1).max(0), last.min(length)))
}

fn split_name<'a>(text: &'a str, contigs: &Dictionary) -> (&'a str, &'a str) {
    if contigs.id(text).is_some() {
        return (text, "");
    }
    match text.strip_prefix('{').and_then(|rest| rest.split_once('}')) {
        Some((name, rest)) => (name, rest.strip_prefix(':').unwrap_or(rest)),
        None => text.rsplit_once(':').map_or((text, ""), |(name, range)| (name.trim(), range)),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn region(text: &str) -> Result<Interval> {
        let names = ["chr1", "HLA-A*01:01", "HLA-A*01:01:01"];
        parse_region(text, &Dictionary::new(names.map(|name| (name.into(), 5000)))?)
    }

    #[test]
    fn positions_count_from_one_and_include_the_end() {
        for text in ["chr1:1,000-2,000", " chr1: 1000 – 2000\r", "chr1:1000..2e3"] {
            assert_eq!(region(text).unwrap(), Interval::new(0, 999, 2000), "{text}");
        }
        for text in ["chr1", "chr1:1", "chr1:1-", "chr1:0-9999", "{chr1}"] {
            assert_eq!(region(text).unwrap(), Interval::new(0, 0, 5000), "{text}");
        }
    }

    #[test]
    fn names_may_hold_colons() {
        assert_eq!(region("HLA-A*01:01:01").unwrap(), Interval::new(2, 0, 5000));
        assert_eq!(region("HLA-A*01:01:01:5-6").unwrap(), Interval::new(2, 4, 6));
        assert_eq!(region("{HLA-A*01:01}:01").unwrap(), Interval::new(1, 0, 5000));
    }

    #[test]
    fn faults_are_explained() {
        let error = |text| format!("{:#}", region(text).unwrap_err());
        assert!(error("1:5-6").contains("but it has \"chr1\""));
        assert!(error("chr1:6-5").contains("before its start"));
        assert!(error("chr1:6000-7000").contains("ends at 5000"));
        assert!(error("chr1:x").contains("write it as"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn any_text_gives_an_error_or_bases_of_a_contig(text in "\\{?chr1\\}?:[-0-9,.e:– ]{0,9}") {
            if let Ok(found) = region(&text) {
                prop_assert!(0 <= found.start && found.start < found.end && found.end <= 5000);
            }
        }
    }
}

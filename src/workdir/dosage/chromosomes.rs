//! Which contigs are chromosomes, whose gain or loss is an aneuploidy.

use crate::genome::Role;
use crate::workdir::manifest::Contig;

/// Bases. No chromosome is shorter, nor under this share of a typical one.
const SHORTEST: (i64, f64) = (50_000, 0.05);

/// With fewer long contigs, or with one that has this share of the genome, it is a bacterium's. With
/// more, it is a draft.
const COUNTS: std::ops::RangeInclusive<usize> = 3..=100;
const DOMINANT: f64 = 0.6;

/// Parts of the names of scaffolds, plasmids and viruses, in lower case.
const OTHER_NAMES: [&str; 10] =
    ["_random", "chrun", "scaf", "contig", "ctg", "plasmid", "gl00", "ki27", "nw_", "ebv"];

/// The most contigs whose copies the log gives.
pub(crate) const LISTED_CONTIGS: usize = *COUNTS.end();

/// For each contig, whether it is one.
pub(crate) fn chromosomes(contigs: &[Contig]) -> Vec<bool> {
    let mut lengths: Vec<_> = contigs
        .iter()
        .filter(|contig| contig.role == Role::Primary)
        .map(|contig| contig.length)
        .collect();
    lengths.sort_unstable_by(|one, other| other.cmp(one));
    let (total, mut passed) = (lengths.iter().sum::<i64>(), 0);
    let typical = lengths.iter().find(|&length| {
        passed += length;
        2 * passed >= total
    });
    let shortest =
        SHORTEST.0.max((SHORTEST.1 * typical.map_or(0.0, |&length| length as f64)) as i64);
    let is_one = |contig: &Contig| {
        let name = contig.name.to_ascii_lowercase();
        contig.role == Role::Primary
            && !contig.circular
            && contig.length >= shortest
            && !OTHER_NAMES.iter().any(|part| name.contains(part))
    };
    let has_any = COUNTS.contains(&contigs.iter().filter(|contig| is_one(contig)).count())
        && (lengths[0] as f64) < DOMINANT * total as f64;
    contigs.iter().map(|contig| has_any && is_one(contig)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(contigs: &[(&str, i64)]) -> Vec<bool> {
        let contig = |&(name, kilobases): &(&str, i64)| Contig {
            name: name.into(),
            length: 1000 * kilobases,
            circular: name == "MT",
            role: Role::Primary,
        };
        chromosomes(&Vec::from_iter(contigs.iter().map(contig)))
    }

    #[test]
    fn organelles_and_scaffolds_are_no_chromosomes() {
        let plant = [
            ("1", 3000),
            ("2", 2500),
            ("3", 400),
            ("MT", 360),
            ("scaffold_7", 900),
            ("AB0123.1", 90),
        ];
        assert_eq!(named(&plant), [true, true, true, false, false, false]);
    }

    #[test]
    fn a_bacterium_and_a_draft_have_none() {
        assert_eq!(named(&[("CP1", 5000), ("CP2", 400), ("CP3", 300)]), [false; 3]);
        assert!(!named(&[("node", 200); 150]).contains(&true));
    }
}

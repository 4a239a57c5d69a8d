//! What a contig's name tells, in the schemes of UCSC, Ensembl, NCBI and pangenome graphs.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SexChromosome {
    X,
    Y,
    Z,
    W,
}

/// The RefSeq and GenBank accessions of X and Y in GRCh37 and GRCh38, in CHM13, and in the mouse.
const ACCESSIONS: [[&str; 2]; 6] = [
    ["NC_000023", "NC_000024"],
    ["CM000685", "CM000686"],
    ["NC_060947", "NC_060948"],
    ["CP068255", "CP086569"],
    ["NC_000086", "NC_000087"],
    ["CM001013", "CM001014"],
];

/// A name without what says whose contig it is, as in `GRCh38#0#chrX`, `id=CHM13|chrX` and
/// `gi|568815575|ref|NC_000023.11|`.
pub(crate) fn without_assembly(name: &str) -> &str {
    let name = name.split('#').take(3).last().unwrap_or(name);
    name.trim_end_matches('|').rsplit('|').next().unwrap_or(name)
}

impl SexChromosome {
    /// The one that a contig belongs to, and whether the contig is all of it, or else a scaffold
    /// such as `chrY_KI270740v1_random`.
    pub fn named(name: &str) -> Option<(Self, bool)> {
        let name = without_assembly(name);
        let accession = name.split('.').next().unwrap_or(name);
        if let Some(pair) = ACCESSIONS.iter().find(|pair| pair.contains(&accession)) {
            return Some((if pair[0] == accession { Self::X } else { Self::Y }, true));
        }
        let name = name.to_ascii_lowercase();
        // A graph's FASTA may also have `GRCh38.chrX`.
        let after_chr = name.strip_prefix("chr").or_else(|| Some(name.split_once(".chr")?.1));
        let piece_of = after_chr.and_then(|rest| Some(rest.split_once('_')?.0));
        let chromosome = match piece_of.or(after_chr).unwrap_or(&name) {
            "x" => Self::X,
            "y" => Self::Y,
            "z" => Self::Z,
            "w" => Self::W,
            _ => return None,
        };
        Some((chromosome, piece_of.is_none()))
    }
}

/// Whether the VCF specification allows it as the name of a contig.
pub(crate) fn suits_vcf(name: &str) -> bool {
    let is_allowed =
        |letter: char| letter.is_ascii_graphic() && !"\\,\"'`()[]{}<>".contains(letter);
    name.chars().all(is_allowed) && !name.starts_with(['*', '='])
}

pub(crate) fn is_named_like_an_organelle(name: &str, length: i64) -> bool {
    /// Plant mitochondria aside, organelle genomes are shorter than this; a chromosome "M" is not.
    const LONGEST_ORGANELLE: i64 = 1_000_000;
    let name = without_assembly(name).to_ascii_lowercase();
    let bare = name.trim_start_matches("chr");
    let is_usual = ["m", "mt", "mtdna", "mito", "pt", "pltd"].contains(&bare) || name == "chrc";
    // The accessions of the human mitochondrion.
    let is_human = ["nc_012920.", "j01415."].iter().any(|accession| name.starts_with(accession));
    let is_resolved =
        ["mitochondri", "chloroplast", "plastid"].iter().any(|word| name.contains(word));
    (is_usual || is_human || is_resolved) && length < LONGEST_ORGANELLE
}

#[cfg(test)]
mod tests {
    use super::SexChromosome::{W, X, Y};
    use super::*;

    #[test]
    fn sex_chromosomes_are_known_in_every_scheme() {
        for (names, expected) in [
            (
                "X chrX Chrx GRCh38#0#chrX CHM13#chrX HG1#2#X#0 GRCh38.chrX id=a|chrX",
                Some((X, true)),
            ),
            ("NC_000023.11 NC_000023.10 CM000685.2 gi|5|ref|NC_000023.11|", Some((X, true))),
            ("Y GRCh38#0#chrY NC_000024.10 NC_060948.1 NC_000087.8", Some((Y, true))),
            ("chrY_KI270740v1_random GRCh38#0#chrY_KI270740v1_random", Some((Y, false))),
            ("chrW", Some((W, true))),
            ("chr1 X#1#chr1 chrXI X_1 NC_000022.11 NC_0000230.1 ctg.x", None),
        ] {
            names
                .split(' ')
                .for_each(|name| assert_eq!(SexChromosome::named(name), expected, "{name}"));
        }
    }

    #[test]
    fn vcf_forbids_commas_and_brackets_in_a_name() {
        assert!(["HLA-A*01:01", "GRCh38#0#chr1", "gi|5|ref|a.1|"].into_iter().all(suits_vcf));
        assert!(!["scaffold1,900,f12", "a[1]", "<a>", "*a", "\"a"].into_iter().any(suits_vcf));
    }

    #[test]
    fn organelles_are_known_by_name_and_size() {
        assert!(
            ["chrM", "MT", "ChrC", "GRCh38#0#chrM", "NC_012920.1", "mitochondrion_genome"]
                .iter()
                .all(|name| is_named_like_an_organelle(name, 16_569))
        );
        assert!(
            !is_named_like_an_organelle("chr1", 16_569)
                && !is_named_like_an_organelle("chrM", 5_000_000)
        );
    }
}

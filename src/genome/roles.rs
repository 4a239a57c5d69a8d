//! What a contig is for, and the names by which human references tell it.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

/// The GenBank numbers, after `KN`, of the scaffolds among the decoys of hs38d1.
const DECOY_SCAFFOLDS: std::ops::RangeInclusive<u32> = 707_606..=707_992;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Role {
    /// Part of the primary assembly: a chromosome, a scaffold, an organelle or a virus.
    #[default]
    Primary,
    /// Another version of a stretch of the primary assembly: an ALT locus, a patch, an HLA allele.
    Alt,
    /// Sequence that the primary assembly lacks, put there to draw its reads away.
    Decoy,
}

impl Role {
    /// The roles that names alone tell. A contig is an ALT or a decoy only beside the chromosome
    /// that it would belong to, so a reference of HLA alleles alone is called like any other.
    pub fn by_names(names: &[&str]) -> Vec<Self> {
        let chromosomes: FxHashSet<&str> = names.iter().map(|name| bare(name)).collect();
        let role = |name: &&str| match named(name) {
            Some((role, chromosome)) if chromosomes.contains(chromosome) => role,
            _ => Self::Primary,
        };
        names.iter().map(role).collect()
    }

    /// Whether a name is a decoy's, whatever else the reference holds.
    pub fn is_decoy_name(name: &str) -> bool {
        let accession = name.split('.').next().unwrap_or(name);
        let number = accession.strip_prefix("KN").and_then(|digits| digits.parse().ok());
        ["hs37d5", "hs38d1"].contains(&bare(name))
            || name.ends_with("_decoy")
            || name.starts_with("JTFH01")
            || number.is_some_and(|number| DECOY_SCAFFOLDS.contains(&number))
    }
}

fn bare(name: &str) -> &str {
    name.strip_prefix("chr").unwrap_or(name)
}

/// The role that a name suggests, and the chromosome that must be there too: 1 if it names none.
fn named(name: &str) -> Option<(Role, &str)> {
    if Role::is_decoy_name(name) {
        return Some((Role::Decoy, "1"));
    }
    if name.starts_with("HLA-") {
        return Some((Role::Alt, "6"));
    }
    let ensembl = name.strip_prefix("CHR_").unwrap_or(name);
    if let Some(rest) = ensembl.strip_prefix("HSCHR") {
        let is_unplaced = rest.contains("RANDOM") || rest.contains("UNLOCALIZED");
        let end = rest.find(|letter| !matches!(letter, '0'..='9' | 'X' | 'Y'))?;
        return (!is_unplaced).then_some((Role::Alt, &rest[..end]));
    }
    if ensembl.starts_with("HG") && ensembl.contains("_PATCH") {
        return Some((Role::Alt, "1"));
    }
    // UCSC's, as in chr6_GL000250v2_alt, chr1_KN196472v1_fix and chr6_cox_hap2.
    let (chromosome, rest) = bare(name).split_once('_')?;
    let (_, kind) = rest.rsplit_once('_')?;
    let is_haplotype = kind.strip_prefix("hap").is_some_and(|rank| rank.parse::<u8>().is_ok());
    (is_haplotype || ["alt", "fix"].contains(&kind)).then_some((Role::Alt, chromosome))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn roles(chromosomes: &str, others: &str) -> Vec<Role> {
        let names: Vec<_> = chromosomes.split(' ').chain(others.split_whitespace()).collect();
        let mut roles = Role::by_names(&names).split_off(chromosomes.split(' ').count());
        roles.dedup();
        roles
    }

    const ALTS: &str = "chr6_GL000250v2_alt chr1_KN196472v1_fix chr6_cox_hap2 HLA-A*01:01:01:01 \
        CHR_HSCHR6_MHC_COX_CTG1 HSCHR19KIR_FH05_A_HAP_CTG3_1 HSCHRX_1_CTG3 CHR_HG1342_HG2282_PATCH";
    const DECOYS: &str =
        "hs37d5 chrUn_JTFH01000001v1_decoy chrUn_KN707606v1_decoy KN707992.1 JTFH01001998.1";

    #[test]
    fn the_usual_names_tell_the_role_in_either_spelling_of_the_chromosomes() {
        let ordinary = "chrEBV NC_007605 chrUn_KI270302v1 chr1_KI270706v1_random GL000220.1 \
            KN707993.1 HSCHRUN_RANDOM_CTG1 HSCHR1_CTG1_UNLOCALIZED chr1_hap1 chrM";
        for chromosomes in ["chr1 chr6 chr19 chrX", "1 6 19 X"] {
            assert_eq!(roles(chromosomes, ALTS), [Role::Alt]);
            assert_eq!(roles(chromosomes, DECOYS), [Role::Decoy]);
            assert_eq!(roles(chromosomes, ordinary), [Role::Primary]);
        }
    }

    #[test]
    fn a_name_means_nothing_without_its_chromosome() {
        assert_eq!(roles("chr2", &format!("{ALTS} {DECOYS}")), [Role::Primary]);
    }
}

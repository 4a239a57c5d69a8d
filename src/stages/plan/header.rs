//! What the text of a SAM header declares.

use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Debug, Default, PartialEq)]
pub(super) struct Header {
    pub groups: Vec<Group>,
    /// The names of the contigs that are declared circular.
    pub circular: Vec<String>,
    /// The names of those that are declared alternate loci.
    pub alternate: Vec<String>,
    /// The MD5 sum of each contig that has one, in lower case.
    pub checksums: FxHashMap<String, String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Group {
    pub id: String,
    pub sample: Option<String>,
    pub library: Option<String>,
}

impl Header {
    /// Lines and tags that make no sense are passed over. Of two groups with one ID, the first counts.
    pub fn parse(text: &[u8]) -> Self {
        let mut header = Self::default();
        let mut ids = FxHashSet::default();
        for line in String::from_utf8_lossy(text).lines() {
            let tag = |key: &str| {
                let value = line.split('\t').skip(1).find_map(|field| field.strip_prefix(key));
                value.filter(|value| !value.trim().is_empty()).map(String::from)
            };
            if line.starts_with("@RG\t")
                && let Some(id) = tag("ID:").filter(|id| ids.insert(id.clone()))
            {
                header.groups.push(Group { id, sample: tag("SM:"), library: tag("LB:") });
            } else if line.starts_with("@SQ\t")
                && let Some(name) = tag("SN:")
            {
                if tag("TP:").is_some_and(|topology| topology == "circular") {
                    header.circular.push(name.clone());
                }
                header.alternate.extend(tag("AH:").map(|_| name.clone()));
                header.checksums.extend(tag("M5:").map(|sum| (name, sum.to_ascii_lowercase())));
            }
        }
        header
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_lines_do_not_hide_the_rest() {
        let text = b"@RG\n@RG\tID:a\tSM:\tLB:x y\r\n@CO\t\xff\n@RG\tID:a\tSM:late\n\n@SQ\tSN:p:1\tTP:circular\tM5:AB";
        let header = Header::parse(text);
        assert_eq!(
            header.groups,
            [Group { id: "a".into(), sample: None, library: Some("x y".into()) }]
        );
        assert_eq!(header.circular, ["p:1"]);
        assert_eq!(header.checksums["p:1"], "ab");
    }
}

//! The description of a run that every stage reads first.

use std::path::PathBuf;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::digest;
use crate::genome::{Interval, Role};
use crate::workdir::store::{Kind, Stored, WorkDir, decode_next, read_records};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// Every contig of the reference, in its order.
    pub contigs: Vec<Contig>,
    /// Identifies the reference.
    pub reference_digest: u64,
    /// In the order of the VCF's columns, and then the controls.
    pub samples: Vec<Sample>,
    /// Where calls are wanted, sorted and disjoint. Empty means everywhere.
    pub regions: Vec<Interval>,
    /// Where reads and breakends are ignored, sorted and disjoint.
    pub excluded: Vec<Interval>,
}

impl Manifest {
    pub fn read(work: &WorkDir) -> Result<Self> {
        let path = work.manifest();
        let record = read_records(Kind::Manifest, &path, None)?.pop();
        record.ok_or_else(|| Kind::Manifest.refusal(&path, "is empty"))
    }

    /// The samples that have a column in the VCF.
    pub fn called(&self) -> &[Sample] {
        &self.samples[..self.samples.partition_point(|sample| sample.part != Part::Control)]
    }

    /// The rank of the normal, in a run of tumours that has one.
    pub fn normal(&self) -> Option<usize> {
        self.samples.iter().position(Sample::is_normal)
    }

    /// The input of an origin that identifies the shards, regions, exclusions and circular contigs.
    pub fn territory_input(&self, shards: &[Vec<Interval>]) -> (String, u64) {
        let circular: Vec<bool> = self.contigs.iter().map(|contig| contig.circular).collect();
        ("territory".to_owned(), digest(&(shards, &self.regions, &self.excluded, circular)))
    }

    /// The role of each contig in this run: one that the regions name is called like a chromosome.
    pub fn roles(&self) -> Vec<Role> {
        let mut roles: Vec<Role> = self.contigs.iter().map(|contig| contig.role).collect();
        for region in &self.regions {
            if let Some(role) = roles.get_mut(region.contig as usize) {
                *role = Role::Primary;
            }
        }
        roles
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contig {
    pub name: String,
    pub length: i64,
    /// Declared so by `TP:circular` or `--circular`, or named like a mitochondrion or a plastid.
    pub circular: bool,
    pub role: Role,
}

impl Contig {
    /// Whether it is a sex chromosome, or a scaffold of one such as chrY_KI270740v1_random.
    pub fn is_sex(&self) -> bool {
        crate::genome::SexChromosome::named(&self.name).is_some()
    }

    /// Whether it is an organelle or a plasmid.
    pub fn is_organelle(&self) -> bool {
        /// Bases. No shorter circle is the main chromosome.
        const LONGEST: i64 = 500_000;
        self.circular && self.length < LONGEST
    }

    pub fn is_plasmid(&self) -> bool {
        self.is_organelle() && !crate::genome::is_named_like_an_organelle(&self.name, self.length)
    }

    pub fn has_own_copy_number(&self) -> bool {
        self.is_sex() || self.is_organelle()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sample {
    pub name: String,
    pub part: Part,
    pub inputs: Vec<Input>,
    pub libraries: Vec<Library>,
    /// Whether its reads skip introns.
    pub is_spliced: bool,
    /// Whether its reads name their molecules, in MI or RX tags.
    pub has_umis: bool,
    /// The earlier work directory that holds its evidence, and the number of its shards.
    pub lender: Option<(PathBuf, usize)>,
}

/// What a sample is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Part {
    Called,
    /// The matched normal of the other samples.
    Normal,
    /// One of a panel of normals, which has no column in the VCF.
    Control,
}

impl Part {
    pub fn name(self) -> &'static str {
        match self {
            Self::Called => "sample",
            Self::Normal => "normal",
            Self::Control => "control",
        }
    }
}

impl Sample {
    pub fn is_normal(&self) -> bool {
        self.part == Part::Normal
    }

    /// Whether it cannot be extracted again.
    pub fn is_gone(&self) -> bool {
        self.inputs.iter().any(|input| !input.path.is_file())
    }

    /// The input of an origin that identifies the reads of some samples.
    pub fn reads_input(samples: &[&Self]) -> (String, u64) {
        let reads: Vec<u64> = samples.iter().map(|sample| sample.reads_digest()).collect();
        ("alignments".to_owned(), digest(&reads))
    }

    /// Identifies the sample's reads and libraries, wherever its files lie.
    pub fn reads_digest(&self) -> u64 {
        let inputs = self.inputs.iter();
        let inputs = inputs.map(|input| (input.digest, &input.read_groups, input.default_library));
        digest(&(inputs.collect::<Vec<_>>(), &self.libraries))
    }
}

/// An alignment file that holds reads of a sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Input {
    /// The file as the user named it, made absolute. `-` is standard input.
    pub source: PathBuf,
    /// An indexed BAM or CRAM: the user's own, or a copy in the work directory.
    pub path: PathBuf,
    pub index: PathBuf,
    /// Changes when the file does.
    pub digest: u64,
    /// Every read group that the file declares.
    pub read_groups: Vec<ReadGroup>,
    /// The library of reads with no declared group, if they belong to this sample.
    pub default_library: Option<u16>,
}

impl Input {
    /// The extension of the path that stands for a pipe, of which no copy is made.
    pub const PIPED: &str = "pipe";
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ReadGroup {
    pub id: String,
    /// `None` if the group belongs to another sample.
    pub library: Option<u16>,
}

/// What a small fixed sample of the reads says about a library.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Library {
    pub name: String,
    pub orientation: Orientation,
    /// The length of an untrimmed read.
    pub read_length: u16,
    /// The longest fragment that is stored compactly. Generous: about one in 2,000 is longer.
    pub longest_ordinary: i64,
    /// The share of aligned bases of quality 20 and more that differ from the reference.
    pub mismatch_rate: f64,
}

/// The strands of the left and the right read of an ordinary fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Orientation {
    ForwardReverse,
    ReverseForward,
    /// Both reads on one strand, the first read leading: it is on the left when they are forward.
    TandemFirstLeads,
    /// Both reads on one strand, the second read leading.
    TandemSecondLeads,
}

impl Stored for Manifest {
    fn take(bytes: &mut &[u8], version: u32) -> Result<Self> {
        if version > 1 {
            return decode_next(bytes);
        }
        // Version 1 has no roles, so the names must tell them.
        let contigs: Vec<(String, i64, bool)> = decode_next(bytes)?;
        let (reference_digest, samples, regions, excluded) = decode_next(bytes)?;
        let sample = |(name, is_normal, inputs, libraries)| Sample {
            name,
            part: if is_normal { Part::Normal } else { Part::Called },
            inputs,
            libraries,
            is_spliced: false,
            has_umis: false,
            lender: None,
        };
        let samples = Vec::into_iter(samples).map(sample).collect();
        let roles = Role::by_names(&Vec::from_iter(contigs.iter().map(|contig| &*contig.0)));
        let describe = |((name, length, circular), role)| Contig { name, length, circular, role };
        let contigs = contigs.into_iter().zip(roles).map(describe).collect();
        Ok(Self { contigs, reference_digest, samples, regions, excluded })
    }
}

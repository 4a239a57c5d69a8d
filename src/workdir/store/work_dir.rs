//! The names of the files in a work directory.

use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use super::atomic::remove_abandoned;
use crate::workdir::stage::Stage;

/// The most characters of a sample's name that go into a file name.
const KEY_CHARACTERS: usize = 64;

/// Shards count from 0 in the arguments, and from 1 in the names, as on the command line.
#[derive(Clone, Debug)]
pub(crate) struct WorkDir(PathBuf);

impl WorkDir {
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self(path.as_ref().into())
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn manifest(&self) -> PathBuf {
        self.0.join("manifest.bin")
    }

    pub fn plan(&self) -> PathBuf {
        self.0.join("plan.tsv")
    }

    /// An absolute link to the reference, and a relative one for when both have been moved.
    pub fn reference_links(&self) -> [PathBuf; 2] {
        ["reference.fa", "prepared/nearby.fa"].map(|name| self.0.join(name))
    }

    pub fn reference(&self) -> PathBuf {
        let [absolute, relative] = self.reference_links();
        if !absolute.exists() && relative.exists() { relative } else { absolute }
    }

    /// The command line of the last `sv-call`.
    pub fn arguments(&self) -> PathBuf {
        self.0.join("arguments.txt")
    }

    /// The options that a stage was last given by hand, where they depart from the run's.
    pub fn given_by_hand(&self, stage: Stage) -> PathBuf {
        self.0.join(format!("by-hand/{}.txt", stage.name()))
    }

    /// The folder of the evidence that the run no longer uses, and that cannot be made again.
    pub fn kept(&self) -> PathBuf {
        self.0.join("kept")
    }

    /// The peaks and candidates of one sample of a cohort.
    pub fn alone(&self, sample: &str) -> Self {
        Self(self.0.join("alone").join(Self::sample_key(sample)))
    }

    pub fn evidence(&self, sample: &str, shard: usize) -> PathBuf {
        self.0.join(format!("evidence/{}.{}.bin", Self::sample_key(sample), shard + 1))
    }

    pub fn libstats(&self, sample: &str) -> PathBuf {
        self.0.join(format!("libstats/{}.tsv", Self::sample_key(sample)))
    }

    /// MultiQC knows its custom content by this ending.
    pub fn multiqc(&self, sample: &str) -> PathBuf {
        self.0.join(format!("multiqc/{}_mqc.json", Self::sample_key(sample)))
    }

    /// The intervals of `--targets`, as BED.
    pub fn targets(&self) -> PathBuf {
        self.0.join("targets/given.bed")
    }

    pub fn target_depths(&self, sample: &str) -> PathBuf {
        self.0.join(format!("targets/{}.bin", Self::sample_key(sample)))
    }

    pub fn peaks(&self, shard: usize) -> PathBuf {
        self.0.join(format!("peaks/{}.tsv", shard + 1))
    }

    pub fn candidates(&self) -> PathBuf {
        self.0.join("candidates.bin")
    }

    pub fn assembled(&self, shard: usize) -> PathBuf {
        self.0.join(format!("assembled/{}.bin", shard + 1))
    }

    pub fn loci(&self) -> PathBuf {
        self.0.join("loci.bin")
    }

    pub fn scored(&self, sample: &str, shard: usize) -> PathBuf {
        self.0.join(format!("scored/{}.{}.bin", Self::sample_key(sample), shard + 1))
    }

    pub fn assigned(&self) -> PathBuf {
        self.0.join("assigned.bin")
    }

    pub fn alleles(&self, sample: &str) -> PathBuf {
        self.0.join(format!("alleles/{}.bin", Self::sample_key(sample)))
    }

    pub fn karyotypes(&self) -> PathBuf {
        self.0.join("karyotypes.bin")
    }

    pub fn calls(&self) -> PathBuf {
        self.0.join("calls.bin")
    }

    /// The file that says what became of the candidates on their way into another.
    pub fn fates_of(file: &Path) -> PathBuf {
        file.with_extension("fates")
    }

    /// The file that has the depth for a file of scores.
    pub fn depth_of(scores: &Path) -> PathBuf {
        scores.with_extension("depth")
    }

    /// A sample's name as part of a file name that shells and Make take literally.
    ///
    /// A plain name is its own key. Any other is simplified, and kept unique by `+` and a hash.
    pub fn sample_key(name: &str) -> String {
        let is_plain =
            |(index, c): (usize, char)| c.is_ascii_alphanumeric() || index > 0 && "-.".contains(c);
        let key: String = name
            .char_indices()
            .take(KEY_CHARACTERS)
            .map(|place| if is_plain(place) { place.1 } else { '_' })
            .collect();
        if key == name && !name.is_empty() {
            key
        } else {
            format!("{key}+{:016x}", xxh3_64(name.as_bytes()))
        }
    }

    /// Removes the partial files that killed runs left, here and one folder down.
    pub fn tidy(&self) {
        remove_abandoned(&self.0);
        for entry in std::fs::read_dir(&self.0).into_iter().flatten().flatten() {
            remove_abandoned(&entry.path());
        }
    }
}

/// The relative path from a folder to a file. Both are absolute.
pub(crate) fn way(from: &Path, to: &Path) -> PathBuf {
    let shared = from.iter().zip(to).take_while(|(name, theirs)| name == theirs).count();
    from.iter().skip(shared).map(|_| "..".as_ref()).chain(to.iter().skip(shared)).collect()
}

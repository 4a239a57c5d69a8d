//! Each parser as a function of some bytes, with sound inputs to start from.

use std::fs;
use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::called::Called;
use crate::cli::Job;
use crate::formats::bam::build_index;
use crate::formats::text::{parse_region, read_bed, read_genes, read_paths};
use crate::genome::{Interval, Reference};
use crate::stages::{extract, join, plan};
use crate::workdir::evidence::{decode_block, sound_blocks, write_table};
use crate::workdir::manifest::Run;
use crate::workdir::store::bgzf;

pub(super) struct Target {
    pub name: &'static str,
    pub seeds: fn(&Fuzzer) -> Vec<Vec<u8>>,
    pub read: fn(&Fuzzer, &[u8]) -> Result<()>,
}

pub(super) const TARGETS: [Target; 6] = [
    Target { name: "records", seeds: Fuzzer::record_seeds, read: Fuzzer::records },
    Target { name: "indexes", seeds: Fuzzer::index_seeds, read: Fuzzer::index },
    Target {
        name: "evidence",
        seeds: |fuzzer| sound_blocks(&fuzzer.run).unwrap(),
        read: |fuzzer, bytes| decode_block(&fuzzer.run, bytes),
    },
    Target { name: "variants", seeds: Fuzzer::variant_seeds, read: Fuzzer::variants },
    Target { name: "bed", seeds: |_| tagged(&TABLES), read: Fuzzer::table },
    Target {
        name: "regions",
        seeds: |_| vec![b"chr1:1,000-2e3".into(), b"{chr2}:5..".into()],
        read: Fuzzer::region,
    },
];

/// A BED file, genes as BED, GFF3 and GTF, and a list of paths.
const TABLES: [(u8, &str); 5] = [
    (0, "track x\nchr1\t100\t9000\t1\tsample\r\nchr2 0 5e3\nchr2\n"),
    (1, "chr1\t10\t900\tA\t0\t+\t10\t900\t0\t2\t50,60\t0,830\n"),
    (
        1,
        "##gff-version 3\nchr1\t.\tgene\t5\t90\t.\t-\t.\tID=g;Name=A%20\nchr1\t.\texon\t5\t9\t.\t-\t.\tParent=g\n",
    ),
    (1, "chr2\t.\texon\t5\t90\t.\t+\t.\tgene_id \"g\"; gene_name \"A\";\n"),
    (2, "# mine\n\"sample.bam\"\n"),
];
const VCF_HEAD: &str = "##fileformat=VCFv4.2\n##contig=<ID=chr1,length=12000>\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n";
const BEDPE: &str =
    "chr1\t999\t1000\tchr1\t1400\t1401\ta\t.\t+\t-\nchr1\t50\t250\tchr2\t700\t900\tb\t.\t-\t-\n";
/// The records of one seed, of which two in three are odd ones.
const SEED_RECORDS: usize = 12;

/// Where a target has several formats, the first byte of an input picks one.
fn tagged(texts: &[(u8, impl AsRef<[u8]>)]) -> Vec<Vec<u8>> {
    texts.iter().map(|(tag, text)| [&[*tag], text.as_ref()].concat()).collect()
}

fn untagged(bytes: &[u8], formats: u8) -> Result<(u8, &[u8])> {
    bytes.split_first().map(|(tag, rest)| (tag % formats, rest)).context("no format")
}

fn inflated(bytes: &[u8]) -> Vec<u8> {
    let mut all = Vec::new();
    flate2::read::MultiGzDecoder::new(bytes).read_to_end(&mut all).unwrap();
    all
}

pub(super) struct Fuzzer {
    called: Called,
    run: Run,
    /// The sample's BAM, inflated: its header, and its records.
    header: Vec<u8>,
    records: Vec<Vec<u8>>,
}

impl Fuzzer {
    pub fn new() -> Self {
        let called = Called::new();
        let bam = inflated(&fs::read(called.path("sample.bam")).unwrap());
        // The magic, the text, and two contigs with their names and lengths.
        let after =
            |at: usize| at + 4 + u32::from_le_bytes(*bam[at..].first_chunk().unwrap()) as usize;
        let first = after(after(after(4) + 4) + 4) + 4;
        let starts = std::iter::successors(Some(first), |&at| {
            Some(after(at)).filter(|&next| next < bam.len())
        });
        let records: Vec<_> = starts.map(|at| bam[at..after(at)].to_vec()).collect();
        let run = Run::open(called.path("calls.work")).unwrap();
        let fuzzer = Self { called, run, header: bam[..first].to_vec(), records };

        // One index serves any records, since reading goes on from the first until a contig ends.
        fuzzer.write_bam(&fuzzer.records[..200].concat()).unwrap();
        fuzzer.plan("records", "records.bam").unwrap();
        fuzzer
    }

    fn write(&self, name: &str, bytes: &[u8]) -> Result<PathBuf> {
        fs::write(self.called.path(name), bytes)?;
        Ok(self.called.path(name))
    }

    fn write_bam(&self, records: &[u8]) -> Result<PathBuf> {
        self.write(
            "records.bam",
            &[bgzf::blocks(&self.header), bgzf::blocks(records), bgzf::END.into()].concat(),
        )
    }

    fn job(&self, name: &str) -> Job {
        Job::new(self.called.path(&format!("{name}.work")))
    }

    fn plan(&self, name: &str, input: &str) -> Result<()> {
        plan::run(
            &self.job(name),
            &self.called.options(&format!("--reference=@/ref.fa --shard-size=1M @/{input}")),
        )
    }

    fn extract(&self, name: &str) -> Result<()> {
        let run = Run::open(self.job(name).work_dir)?;
        let path = run.work.evidence("sample", 0);
        let _ = fs::remove_file(&path);
        extract::run(&self.job(name), &extract::Options::default())?;
        write_table(&run, &path, &mut std::io::sink()).expect("what was extracted can be read");
        Ok(())
    }

    fn record_seeds(&self) -> Vec<Vec<u8>> {
        let is_odd = |record: &[u8]| record[18] & 2 == 0 || record[16] > 1;
        let name = |record: &'_ [u8]| record[36..36 + usize::from(record[12])].to_vec();
        let odd: Vec<_> = self
            .records
            .iter()
            .filter(|record| is_odd(record))
            .map(|record| name(record))
            .collect();
        let plain = self.records.iter().step_by(50).map(|record| name(record));
        let of_names = |(odd, plain): (&[Vec<u8>], Vec<u8>)| {
            let is_taken = |record: &&Vec<u8>| {
                record[4] == 0 && (odd.contains(&name(record)) || name(record) == plain)
            };
            self.records.iter().filter(is_taken).flatten().copied().collect::<Vec<_>>()
        };
        odd.chunks(SEED_RECORDS / 3).zip(plain).map(of_names).collect()
    }

    fn records(&self, bytes: &[u8]) -> Result<()> {
        self.write_bam(bytes)?;
        self.extract("records")
    }

    fn index_seeds(&self) -> Vec<Vec<u8>> {
        let read = |name| fs::read(self.called.path(name)).unwrap();
        build_index(&self.called.path("sample.bam"), &self.called.path("other.csi"), 1).unwrap();
        tagged(&[
            (0, read("sample.bam.bai")),
            (1, read("ref.fa.fai")),
            (2, inflated(&read("other.csi"))),
        ])
    }

    fn index(&self, bytes: &[u8]) -> Result<()> {
        if let (format @ (0 | 2), index) = untagged(bytes, 3)? {
            let _ = fs::remove_dir_all(self.called.path("indexed"));
            fs::create_dir(self.called.path("indexed"))?;
            fs::hard_link(self.called.path("sample.bam"), self.called.path("indexed/a.bam"))?;
            match format {
                0 => self.write("indexed/a.bam.bai", index)?,
                _ => self.write(
                    "indexed/a.bam.csi",
                    &[bgzf::blocks(index), bgzf::END.into()].concat(),
                )?,
            };
            self.plan("indexed/a", "indexed/a.bam")?;
            return self.extract("indexed/a");
        }
        let fai = String::from_utf8_lossy(&bytes[1..]);
        let reference = Reference::with_indexes(&self.called.path("ref.fa"), &fai, None)?;
        for (contig, (_, length)) in (0..).zip(reference.contigs().iter()) {
            assert_eq!(reference.fetch(Interval::new(contig, length - 99, length))?.len(), 99);
        }
        Ok(())
    }

    fn variant_seeds(&self) -> Vec<Vec<u8>> {
        let truth = fs::read_to_string(self.called.path("truth.vcf")).unwrap();
        let fixed = |line: &str| line.split('\t').take(8).collect::<Vec<_>>().join("\t");
        let records = truth.lines().filter(|line| !line.starts_with('#'));
        let texts = records.map(|line| format!("{VCF_HEAD}{};AF=0.1\n", fixed(line)));
        let both = texts.flat_map(|text| [(0, text.clone()), (1, text)]);
        tagged(&both.chain([(0, BEDPE.into()), (0, truth.clone())]).collect::<Vec<_>>())
    }

    fn variants(&self, bytes: &[u8]) -> Result<()> {
        let (format, text) = untagged(bytes, 2)?;
        self.write("variants", text)?;
        let option = ["--sites=@/variants", "--catalog=@/variants"][usize::from(format)];
        join::run(&self.job("calls"), &self.called.options(option))
    }

    fn table(&self, bytes: &[u8]) -> Result<()> {
        let (format, text) = untagged(bytes, 3)?;
        let path = self.write("table", text)?;
        match format {
            0 => read_bed(&path, self.run.reference.contigs())?
                .iter()
                .for_each(|&(interval, _)| self.check(interval)),
            1 => drop(read_genes(&path, self.run.reference.contigs())?),
            _ => drop(read_paths(&path)?),
        }
        Ok(())
    }

    fn region(&self, bytes: &[u8]) -> Result<()> {
        parse_region(&String::from_utf8_lossy(bytes), self.run.reference.contigs())
            .map(|interval| self.check(interval))
    }

    fn check(&self, Interval { contig, start, end }: Interval) {
        assert!(0 <= start && start <= end && end <= self.run.reference.contigs().length(contig));
    }
}
